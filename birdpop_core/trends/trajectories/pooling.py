"""The prior by which strata borrow from their neighbours."""

import numpy as np
from scipy import sparse

from birdpop_core.arrays import Integers
from birdpop_core.inference.model_builder import ModelBuilder


class SpatialPooling:
    """Values that are shared by all `strata`, plus a field that differs little between `pairs` of neighbours."""

    def __init__(self, pairs: Integers, strata: int) -> None:
        self._strata, self._borders = strata, _scaled_differences(pairs, strata) if strata > 1 else None

    def add(self, builder: ModelBuilder, values: sparse.csr_array, shared_sd: str | float, field_sd: str) -> None:
        """Pool the rows of `values`, of which each stratum in turn has the same number."""
        strata = self._strata
        each = sparse.eye_array(values.shape[0] // strata)
        builder.add(sparse.kron(np.full((1, strata), 1 / strata), each, "csr") @ values, shared_sd, dense=strata > 1)
        if self._borders is not None:
            builder.add(sparse.kron(self._borders, each, "csr") @ values, field_sd, (strata - 1) * each.shape[0])


def _scaled_differences(pairs: Integers, strata: int) -> sparse.csr_array:
    """A row for each pair of neighbours, scaled so that the geometric mean of the field's variances is 1."""
    rows = np.repeat(np.arange(len(pairs)), 2)
    differences = sparse.csr_array((np.tile([1.0, -1.0], len(pairs)), (rows, pairs.ravel())), (len(pairs), strata))
    variances = np.linalg.inv((differences.T @ differences).toarray() + 1 / strata).diagonal() - 1 / strata
    return differences * np.exp(np.log(variances).mean() / 2)
