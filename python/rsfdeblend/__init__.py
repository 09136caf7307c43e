"""Separation of simultaneous-source ("blended") seismic data.

    record = rsfdeblend.blend(shots, times, dt)
    clean = rsfdeblend.fourier(record, times)
    print(rsfdeblend.quality_db(shots, clean))

Arrays are (receivers..., shots..., time), and times are in seconds. An RSF path or an m8r file
can stand for any array. `dir(rsfdeblend)` lists the other methods, and the operators.
"""

import lazy_loader

__version__ = "0.2.0"

# Every program imports this package, so each name of __init__.pyi is loaded at its first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
