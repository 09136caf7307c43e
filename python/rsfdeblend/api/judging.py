"""The quality of a separation, from arrays or files."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from rsfdeblend.api.arguments import traces_of
from rsfdeblend.api.dataset import as_dataset
from rsfdeblend.api.sources import Source
from rsfdeblend.inputs.survey import sample_interval
from rsfdeblend.quality import assessment, measures


def quality_db(truth: Source, estimate: Source) -> float:
    """The signal-to-error ratio 10 log10(|truth|^2 / |truth - estimate|^2), in dB.

    This is Q of Cheng (2017), equation 3.14. Each may be an array, an RSF path or an m8r file.
    """
    return measures.quality_db(as_dataset(truth, "the truth"), as_dataset(estimate, "the estimate"))


def nrms(base: Source, monitor: Source) -> float:
    """The normalised rms difference of two surveys, in per cent: 0 if equal, 141 if unrelated.

    It is 200 rms(a - b) / (rms(a) + rms(b)). Each may be an array, an RSF path or an m8r file.
    """
    return measures.nrms(as_dataset(base, "the base"), as_dataset(monitor, "the monitor"))


def assess(
    shots: Source,
    dt: float | None = None,
    *,
    truth: Source | None = None,
    blended: Source | None = None,
    base: Source | None = None,
    **settings: Any,
) -> assessment.Assessment:
    """The figures of sfdeblendqc for one gather, against the `truth`, the `blended` data, or both.

    The `settings`, such as acquisition= and bands=, are those of `quality.assessment.assess`.
    With an acquisition there is an estimated_db. estimate=False saves its two separations.
    A `base` survey adds the NRMS.
    """
    traces = traces_of(shots, dt)
    true, before, earlier = (
        None if one is None else np.asarray(as_dataset(one, name), np.float32)
        for name, one in (("truth=", truth), ("blended=", blended), ("base=", base))
    )
    gather = np.asarray(traces, np.float32)
    assert traces.header is not None
    interval = sample_interval(traces.header, or_other=True)
    is_estimated = settings.pop("estimate", True)
    if is_estimated and before is not None and settings.get("acquisition") is not None:
        from rsfdeblend.apps.qc.reference import DefaultSeparation  # loads numba

        separate = DefaultSeparation(gather.shape, settings.get("along"))
        settings = {"separate": separate} | settings
    return assessment.assess(gather, interval, truth=true, blended=before, base=earlier, **settings)


def survey_qc(shots: Source, dt: float | None = None, **settings: Any) -> dict[str, Any]:
    """What json= of sfdeblendqc holds, for a whole survey. html= and csv= take paths.

    The `settings` are the program's parameters, such as blended=, times=, tfile= and true=.
    """
    from rsfdeblend.api.running import run  # loads SciPy

    with TemporaryDirectory() as folder:
        path = Path(settings.pop("json", None) or Path(folder, "qc.json"))
        run("sfdeblendqc", shots, dt, settings | {"json": path})
        return dict(json.loads(path.read_bytes()))
