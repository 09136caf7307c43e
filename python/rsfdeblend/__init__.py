"""Separation of simultaneous-source ("blended") seismic data.

    record = rsfdeblend.blend(shots, times, dt)
    clean = rsfdeblend.fourier(record, times)
    print(rsfdeblend.quality_db(shots, clean))

Arrays are (receivers..., shots..., time), and times are in seconds. An RSF path or an m8r file
can stand for any array. `dir(rsfdeblend)` lists the other methods, and the operators.
"""

__version__ = "0.2.0"

# Every program imports this package, so each name is loaded at its first use.
_NAMES = {
    "acquisition.codes": "Codes",
    "acquisition.recording": "Acquisition",
    "acquisition.schedules": "firing_times",
    "api.blending": "blend pseudodeblend",
    "api.dataset": "Dataset read",
    "api.judging": "assess quality_db",
    "api.operators": "blending_operator curvelet_operator focal_operator linear_operator "
    "migration_operator radon_operator wavelet_operator",
    "api.separating": "eigen focal fourier fxdecon hss hybrid lsm nmomedian radon rpca ssa stolt",
    "errors": "FailedGathersError InputError",
    "synthetic.presets": "make_survey",
    "transforms.grid": "Grid",
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names.split()}

TYPE_CHECKING = False  # type checkers take it for typing's, whose import costs milliseconds
if TYPE_CHECKING:
    from rsfdeblend.acquisition.codes import Codes as Codes
    from rsfdeblend.acquisition.recording import Acquisition as Acquisition
    from rsfdeblend.acquisition.schedules import firing_times as firing_times
    from rsfdeblend.api.blending import blend as blend
    from rsfdeblend.api.blending import pseudodeblend as pseudodeblend
    from rsfdeblend.api.dataset import Dataset as Dataset
    from rsfdeblend.api.dataset import read as read
    from rsfdeblend.api.judging import assess as assess
    from rsfdeblend.api.judging import quality_db as quality_db
    from rsfdeblend.api.operators import blending_operator as blending_operator
    from rsfdeblend.api.operators import curvelet_operator as curvelet_operator
    from rsfdeblend.api.operators import focal_operator as focal_operator
    from rsfdeblend.api.operators import linear_operator as linear_operator
    from rsfdeblend.api.operators import migration_operator as migration_operator
    from rsfdeblend.api.operators import radon_operator as radon_operator
    from rsfdeblend.api.operators import wavelet_operator as wavelet_operator
    from rsfdeblend.api.separating import eigen as eigen
    from rsfdeblend.api.separating import focal as focal
    from rsfdeblend.api.separating import fourier as fourier
    from rsfdeblend.api.separating import fxdecon as fxdecon
    from rsfdeblend.api.separating import hss as hss
    from rsfdeblend.api.separating import hybrid as hybrid
    from rsfdeblend.api.separating import lsm as lsm
    from rsfdeblend.api.separating import nmomedian as nmomedian
    from rsfdeblend.api.separating import radon as radon
    from rsfdeblend.api.separating import rpca as rpca
    from rsfdeblend.api.separating import ssa as ssa
    from rsfdeblend.api.separating import stolt as stolt
    from rsfdeblend.errors import FailedGathersError as FailedGathersError
    from rsfdeblend.errors import InputError as InputError
    from rsfdeblend.synthetic.presets import make_survey as make_survey
    from rsfdeblend.transforms.grid import Grid as Grid
else:
    globals()["__all__"] = sorted(_MODULE_OF)  # a type checker would take it for an empty list

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from importlib import import_module

        return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        return [*_MODULE_OF, "__version__"]
