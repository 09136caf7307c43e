"""One thin main per program; M<name>.py is installed as sf<name>."""

import gc
import os
import sys

from rsfdeblend import address_space
from rsfdeblend.errors import InputError

# The programs run their own threads. BLAS reads these when NumPy loads, which is after this line;
# starting no pool of its own also shortens the start of every program.
for _library in "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS":
    os.environ[_library] = "1"

# NumPy itself may not fit, and would end the program before that could say why. A Python caller
# has loaded it, and must not be ended.
if "numpy" not in sys.modules:
    try:
        address_space.require_room()
    except InputError as _refusal:
        sys.exit(f"{os.path.basename(sys.argv[0])}: {_refusal}")

# Importing numba makes some hundred thousand objects and no garbage worth searching for.
gc.set_threshold(300_000)
