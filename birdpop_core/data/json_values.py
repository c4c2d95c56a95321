"""Results in the types of JSON."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from birdpop_core.inference.summaries import Estimate


def as_json(value: Any) -> Any:
    """A value in the types of strict JSON. A number that is not finite becomes None."""
    if isinstance(value, Estimate):
        return as_json({name: part for name, part in vars(value).items() if part is not None})
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return as_json(vars(value))
    if isinstance(value, Mapping):
        return {str(name): as_json(part) for name, part in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return as_json(value.tolist())
    if isinstance(value, list | tuple):
        return [as_json(part) for part in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
