"""The array types that the package shares, and its tolerance for rounding."""

from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

Units = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]

Period = tuple[date, date] | tuple[int, int]
"""The first and last day, or step number, of real demand."""

TOLERANCE = 1e-12
"""Two numbers within this share of each other are a tie, so that rounding decides nothing."""
