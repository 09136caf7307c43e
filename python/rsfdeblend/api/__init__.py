"""What `import rsfdeblend` offers: the programs as functions, and the operators for SciPy."""

from rsfdeblend import address_space

address_space.require_room()  # SciPy's BLAS hangs if it is loaded without room
