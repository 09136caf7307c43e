"""One thin main per program; M<name>.py is installed as sf<name>."""

import gc
import os

# The programs run their own threads. BLAS reads these when NumPy loads, which is after this line;
# starting no pool of its own also shortens the start of every program.
for _library in "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS":
    os.environ[_library] = "1"

# Importing numba makes some hundred thousand objects and no garbage worth searching for.
gc.set_threshold(300_000)
