"""What every module here shares: the type of an array, the limits of floating point, and quick extremes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

EPS = float(np.finfo(float).eps)
TINY = 1e-300
"""Values below this are as good as zero."""


def least(values: Array) -> float:
    """The least of one or more values, or NaN if any is. On a short array, `min` takes three times as long."""
    return values.item(values.argmin())


def greatest(values: Array) -> float:
    return values.item(values.argmax())
