"""What every module here shares: the type of an array, and the limits of floating point."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""The type of a NumPy array, whatever it holds."""

EPS = float(np.finfo(float).eps)
"""The gap between 1 and the next float."""
TINY = 1e-300
"""Values below this are as good as zero."""
