"""One thin main per program; M<name>.py is installed as sf<name>."""

import os

# The programs run their own threads. BLAS reads these when NumPy loads, which is after this line;
# starting no pool of its own also shortens the start of every program.
for _library in "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS":
    os.environ[_library] = "1"
