"""The noises of sfblendsynth, as a function."""

from rsfdeblend.api.dataset import Dataset
from rsfdeblend.api.running import run
from rsfdeblend.api.sources import Setting, Source


def add_noise(record: Source, dt: float | None = None, **parameters: Setting) -> Dataset:
    """Add to a recording what is not our shots (sfblendsynth kind=noise).

    Args:
        record: (receivers..., time); an array, a `Dataset`, an RSF path or an m8r file.
        dt: the sample interval in seconds, unless the header has it.
        parameters: swell=, traffic=, spikes=, hum=, bias= and interference= are levels, each the
            RMS of that noise over the RMS of its trace. mains= is the hum's frequency in Hz, and
            seed= selects the draw. rep=True gives the noise alone. otimes=True puts the other
            crew's firing times in the result's `outputs`.

    Returns:
        The noisy recording, in the same shape and with the same header.
    """
    return run("sfblendsynth", record, dt, {**parameters, "kind": "noise"})
