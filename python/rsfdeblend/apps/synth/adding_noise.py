"""kind=noise: passes a recording on, with noises added."""

from collections.abc import Iterable, Iterator
from math import prod

import numpy as np

from rsfdeblend.apps.shottimes.output import ON_DOUBLES
from rsfdeblend.apps.synth.options import SynthOptions
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.survey import sample_interval
from rsfdeblend.rsf import Axis, Call
from rsfdeblend.synthetic.noises import NOISE_KINDS, Noises

NOISE_KEYS = *NOISE_KINDS, "mains", "rep"


def noises_asked(options: SynthOptions) -> Noises | None:
    given = {key: value for key in NOISE_KEYS if (value := getattr(options, key)) is not None}
    if not given:
        return None
    if "mains" in given and "hum" not in given:
        raise InputError("mains= is the frequency of hum=; give that level too")
    if given.keys().isdisjoint(NOISE_KINDS):
        raise InputError(f"rep= needs a noise; give one of {'=, '.join(NOISE_KINDS)}=")
    given.pop("rep", None)
    return Noises(**given, seed=options.seed)


def with_noises(
    traces: Iterable[Samples], noises: Noises, dt: float, alone: bool
) -> Iterator[Samples]:
    for number, trace in enumerate(map(np.ravel, traces)):
        noise = noises.of_trace(trace, dt, number)
        yield noise if alone else trace + noise


def add_noises(options: SynthOptions, call: Call) -> None:
    if options.freq is not None:
        raise InputError("freq= does not apply to kind=noise; the hum's frequency is mains=")
    if options.noise:
        raise InputError("noise= is a survey's white noise; sfnoise adds that to a recording")
    if not (noises := noises_asked(options)):
        raise InputError(f"kind=noise needs a level; give one of {'=, '.join(NOISE_KINDS)}=")
    call.inherit_stdin()
    header = call.stdin.header
    time, *others = header.axes
    noises.require_recordable(time.n, sample_interval(header))
    if options.otimes:
        times = noises.other_times(time.n * time.d)
        if not (noises.interference and len(times)):
            raise InputError("otimes= lists the shots of interference=, and there are none")
        shots, keys = Axis(len(times), 1, 1, "Shot"), {"unit": "s"} | ON_DOUBLES
        table = call.output([shots], dtype=np.float64, keys=keys, path=options.otimes)
    output = call.output(header.axes)
    if options.otimes:
        table.write(header.real("tref") + time.o + times)
    traces = (call.stdin.read(time.n, np.float32) for _ in range(prod(one.n for one in others)))
    for trace in with_noises(traces, noises, time.d, bool(options.rep)):
        output.write(trace)
