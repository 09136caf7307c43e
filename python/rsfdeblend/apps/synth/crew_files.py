"""What a vibroseis crew delivers: its pilot, forces and records; and the correlated truth."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.apps.synth.adding_noise import noises_asked, with_noises
from rsfdeblend.apps.synth.options import SynthOptions
from rsfdeblend.apps.synth.paperwork import chunk_headers, sweep_headers, trace_headers
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis, Call, Writer
from rsfdeblend.rsf.placement import SEGY_SUFFIXES
from rsfdeblend.synthetic.field.vibroseis import VibroseisSurvey
from rsfdeblend.tape.writer import HeaderRows, TapeWriter

CREW_FILES = "opilot", "oforce", "orecord", "ocorrelated"

Filling = tuple[Writer, Iterable[Samples]]


def open_crew_files(
    survey: VibroseisSurvey, axes: Sequence[Axis], options: SynthOptions, call: Call
) -> Iterator[Filling]:
    """Each file that is asked for, with the blocks that are to fill it. `axes` are the shots'."""

    def opened(path: Path, its_axes: Sequence[Axis], rows: HeaderRows) -> Writer:
        if _is_segy(path):
            return TapeWriter(call.open_file(path), its_axes, rows, None)
        return call.output(its_axes, path=path)

    def of_traces(first: int, count: int) -> NDArray[np.int32]:
        return trace_headers(survey, np.arange(first, first + count))

    noises = noises_asked(options)
    if (noises or options.noise) and not options.orecord:
        raise InputError("a vibroseis crew's noise goes into its records; give orecord=")
    sweep = _time_axis(survey.sweep.count, survey)
    if options.opilot:
        yield opened(options.opilot, [sweep], sweep_headers), [survey.pilot]
    if options.oforce:
        yield opened(options.oforce, [sweep, axes[1]], sweep_headers), survey.force_blocks()
    if options.ocorrelated:
        yield opened(options.ocorrelated, axes, of_traces), survey.correlated_blocks()
    if not options.orecord:
        return
    records = survey.record_blocks()
    if noises:
        noises.require_recordable(survey.record_length, survey.design.dt)
        records = with_noises(records, noises, survey.design.dt, bool(options.rep))
    if _is_segy(options.orecord):
        chunks = survey.spread.count * survey.record_length // survey.chunk_length
        shape = [_time_axis(survey.chunk_length, survey), Axis(chunks)]
        rows = partial(chunk_headers, survey)
        yield opened(options.orecord, shape, rows), records
    else:
        shape = [_time_axis(survey.record_length, survey), *axes[2:]]
        keys = {"tref": survey.record_start}
        yield call.output(shape, keys=keys, path=options.orecord), records


def _is_segy(path: Path) -> bool:
    return path.suffix.lower() in SEGY_SUFFIXES


def _time_axis(count: int, survey: VibroseisSurvey) -> Axis:
    return Axis(count, 0.0, survey.design.dt, "Time", "s")
