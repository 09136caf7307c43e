# The names of the package, for type checkers and for lazy_loader, which reads this file.

from .acquisition.codes import Codes as Codes
from .acquisition.recording import Acquisition as Acquisition
from .acquisition.schedules import firing_times as firing_times
from .acquisition.vessel import sail_plan as sail_plan
from .api.auditing import shotcheck as shotcheck
from .api.blending import blend as blend
from .api.blending import pseudodeblend as pseudodeblend
from .api.dataset import Dataset as Dataset
from .api.dataset import read as read
from .api.designing import design_sweep as design_sweep
from .api.judging import assess as assess
from .api.judging import nrms as nrms
from .api.judging import quality_db as quality_db
from .api.judging import survey_qc as survey_qc
from .api.operators import blending_operator as blending_operator
from .api.operators import curvelet_operator as curvelet_operator
from .api.operators import focal_operator as focal_operator
from .api.operators import linear_operator as linear_operator
from .api.operators import migration_operator as migration_operator
from .api.operators import radon_operator as radon_operator
from .api.operators import wavelet_operator as wavelet_operator
from .api.plotting import plot_curves as plot_curves
from .api.plotting import plot_errors as plot_errors
from .api.plotting import plot_qc as plot_qc
from .api.plotting import qc_panels as qc_panels
from .api.separating import eigen as eigen
from .api.separating import focal as focal
from .api.separating import fourier as fourier
from .api.separating import fxdecon as fxdecon
from .api.separating import hss as hss
from .api.separating import hybrid as hybrid
from .api.separating import lsm as lsm
from .api.separating import nmomedian as nmomedian
from .api.separating import pnp as pnp
from .api.separating import radon as radon
from .api.separating import rpca as rpca
from .api.separating import ssa as ssa
from .api.separating import stolt as stolt
from .api.synthesising import add_noise as add_noise
from .errors import FailedGathersError as FailedGathersError
from .errors import InputError as InputError
from .synthetic.presets import make_survey as make_survey
from .transforms.grid import Grid as Grid

__version__: str
