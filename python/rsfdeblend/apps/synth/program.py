"""Makes the survey that the parameters describe, and writes its files."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from rsfdeblend.apps.shottimes.output import ON_DOUBLES
from rsfdeblend.apps.synth.adding_noise import NOISE_KEYS, add_noises
from rsfdeblend.apps.synth.crew_files import CREW_FILES, open_crew_files
from rsfdeblend.apps.synth.event_lists import listed_events
from rsfdeblend.apps.synth.options import SynthOptions
from rsfdeblend.apps.synth.paperwork import FRACTION_KEY, logged_clock, shot_log, trace_headers
from rsfdeblend.apps.synth.places import PLACE_KEYS, read_places
from rsfdeblend.apps.synth.vibrator_log import vaps_log
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.segy.headers import MOST_TRACES
from rsfdeblend.rsf import Axis, Call, Writer
from rsfdeblend.synthetic.field.fleets import Crew
from rsfdeblend.synthetic.field.kinds import FIELD_KINDS, make_field_survey
from rsfdeblend.synthetic.field.survey import FieldSurvey
from rsfdeblend.synthetic.field.vibroseis import VibroseisSurvey
from rsfdeblend.synthetic.geometry import Geometry, Sampling
from rsfdeblend.synthetic.presets import make_survey
from rsfdeblend.tape.fields import KEYS

_OF_EVERY_KIND = "kind", "freq", "noise", "seed"
_FILES = "otfile", "otimes", "olog"
_OF_VIBRATORS = *CREW_FILES, *(one.name for one in fields(Crew))
_OF_VESSELS = "speed", "guns", "recharge", "dither"
_HEADERS_AT_ONCE = 1 << 14


def run(options: SynthOptions, call: Call) -> None:
    given = {
        key: value
        for key, value in vars(options).items()
        if value is not None and key not in _OF_EVERY_KIND
    }
    if options.kind == "noise":
        if foreign := [key for key in given if key not in (*NOISE_KEYS, "otimes")]:
            raise InputError(f"{foreign[0]}= does not apply to kind=noise, which makes no survey")
        add_noises(options, call)
        return
    if options.kind != "vibroseis":
        _require_no_records(options.kind, given)
    write = _write_field_survey if options.kind in FIELD_KINDS else _write_regular_survey
    write(options, given, call)


def _require_no_records(kind: str, given: dict[str, Any]) -> None:
    for key in given:
        if key in NOISE_KEYS:
            raise InputError(
                f"{key}= is for a recording, and kind={kind} makes shots; blend them, and pipe "
                f"that into sfblendsynth kind=noise {key}="
            )
        if key in _OF_VIBRATORS:
            raise InputError(f"{key}= does not apply to kind={kind}; it needs kind=vibroseis")


def _write_regular_survey(options: SynthOptions, given: dict[str, Any], call: Call) -> None:
    kind: str = options.kind
    lists = {key: value for key, value in given.items() if isinstance(value, tuple)}
    sizes = {size.name: given[size.name] for size in fields(Geometry) if size.name in given}
    if foreign := [key for key in given if key not in (*lists, *sizes, *PLACE_KEYS)]:
        raise InputError(
            f"{foreign[0]}= does not apply to kind={kind}; it needs a field survey, such as "
            "kind=node, land or streamer"
            + ", or the places= of a vessel from sfshottimes"
            * (foreign[0] in _OF_VESSELS)
        )
    survey = make_survey(
        kind,
        events=listed_events(kind, lists),
        frequency=options.freq,
        noise=options.noise,
        seed=options.seed,
        **read_places(options, call),
        **sizes,
    )
    output = call.output(_axes(survey.geometry.axes))
    for block in survey.blocks():
        output.write(block)


def _write_field_survey(options: SynthOptions, given: dict[str, Any], call: Call) -> None:
    if placed := [key for key in PLACE_KEYS if key in given]:
        raise InputError(
            f"{placed[0]}= does not apply to kind={options.kind}, which lays out its own shots"
        )
    others = *_FILES, *CREW_FILES, *NOISE_KEYS
    sizes = {key: value for key, value in given.items() if key not in others}
    survey = make_field_survey(
        options.kind, frequency=options.freq, noise=options.noise, seed=options.seed, **sizes
    )
    axes = _axes(survey.axes)
    table = times = None
    if options.otfile:
        if survey.count > MOST_TRACES:
            raise InputError(f"otfile= would have over {MOST_TRACES} traces; lower nx=, ny= or nr=")
        table = call.output(
            [Axis(len(KEYS)), Axis(survey.count, label="Trace")],
            dtype=np.int32,
            keys={"fraction": FRACTION_KEY},
            path=options.otfile,
        )
    if options.otimes:
        keys = logged_clock(survey).keys | {"unit": "s"} | ON_DOUBLES
        times = call.output(axes[1:2], dtype=np.float64, keys=keys, path=options.otimes)
    if options.olog:
        call.reserve(options.olog)
    fillings = []
    if isinstance(survey, VibroseisSurvey):
        fillings = list(open_crew_files(survey, axes, options, call))
    fillings.append((call.output(axes), survey.blocks()))

    if table:
        _write_headers(survey, table)
    if times:
        times.write(survey.times)
    if options.olog:
        log = vaps_log(survey) if isinstance(survey, VibroseisSurvey) else shot_log(survey)
        call.write_file(options.olog, log.encode())
    for output, blocks in fillings:
        for block in blocks:
            output.write(block)


def _write_headers(survey: FieldSurvey, table: Writer) -> None:
    for first in range(0, survey.count, _HEADERS_AT_ONCE):
        stop = min(first + _HEADERS_AT_ONCE, survey.count)
        table.write(trace_headers(survey, np.arange(first, stop)))


def _axes(samplings: Sequence[Sampling]) -> list[Axis]:
    return [Axis(**asdict(axis)) for axis in samplings]
