"""The part of the negative binomial's likelihood that needs care as it nears the Poisson."""

import numpy as np
from scipy.special import betaln, gammaln

from birdpop_core.arrays import Floats


def log_rising(counts: Floats, phi: Floats | float) -> Floats:
    """``log(Gamma(count + phi) / (Gamma(phi) phi^count))`` for counts above 0. It stays exact as phi grows."""
    return np.asarray(gammaln(counts) - betaln(counts, phi) - counts * np.log(phi))
