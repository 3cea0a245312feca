"""Array types. A batch has one row a product; column-major memory is the fastest."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
