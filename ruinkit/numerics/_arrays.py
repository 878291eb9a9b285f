"""What every module here shares: the type of an array, and the limits of floating point."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

EPS = float(np.finfo(float).eps)
TINY = 1e-300
"""Values below this are as good as zero."""
