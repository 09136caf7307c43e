"""Quality, speed and memory of the installed programs. `scons benchmark` runs `__main__`."""

from importlib import import_module

# It holds BLAS to one thread before NumPy loads, here and in every child.
import_module("rsfdeblend.programs")
