"""Names for the array types that all layers share."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]  # traces in C order, time last
Seconds = NDArray[np.float64]  # float32 would be 7.8 ms coarse after one day
Indices = NDArray[np.int64]
Metres = NDArray[np.float64]
Flags = NDArray[np.bool_]
