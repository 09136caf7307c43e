"""Survey designs on a test line, as a function."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rsfdeblend.api.running import run
from rsfdeblend.api.sources import Setting, Source


def design_sweep(
    shots: Source, speed: Setting, dt: float | None = None, **parameters: Any
) -> list[dict[str, Any]]:
    """The SNR and the survey time of each design, on an unblended line (sfdeblendqc speed=).

    Args:
        shots: (receivers..., shots, time), evenly spaced; an array, a `Dataset`, RSF or SEG-Y.
        speed: of the vessel in m/s; one, or several to try.
        dt: the sample interval in seconds, unless the header has it.
        parameters: guns= and dithers= list what to try, and recharge= limits it. tmin= and tmax=
            are the target, and dx= is the shot spacing in metres. plot= names a picture.

    Returns:
        A dictionary for each design and method, with the columns of the program's report.
    """
    with TemporaryDirectory() as folder:
        path = Path(parameters.pop("json", None) or Path(folder, "designs.json"))
        run("sfdeblendqc", shots, dt, parameters | {"speed": speed, "json": path})
        return list(json.loads(path.read_bytes())["designs"])
