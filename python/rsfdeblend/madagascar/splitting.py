"""What becomes of a split= in a flow with our programs."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rsfdeblend import catalog
from rsfdeblend.madagascar.pipeline import Pipeline

# Files that describe the shots or the earth, and so have no axis of receivers to be cut along.
_SHARED_BY_RECEIVERS = {
    *("times", "times2", "places", "shot_time_in", "shot_time_in2", "dither"),
    *("amp", "code", "pilot", "wavelet", "tweight", "velocity", "par"),
}
_SHAPED_LIKE_THE_RESULT = {"out2", "noise", "leftout", "focalpart", "curveletpart"}


@dataclass(frozen=True)
class Splitting:
    """Without a `split`, the flow runs whole, on its own threads, and gives the same result."""

    split: list[Any] = field(default_factory=list)  # for rsf.proj
    settings: Mapping[int, Mapping[str, str]] = field(default_factory=dict)  # by stage
    obstacle: str = ""


def splitting(
    pipeline: Pipeline,
    split: list[Any],
    reduce: str,
    *,
    target: str,
    sources: int,
    stdin: bool,
    jobs: int,
    cores: int,
) -> Splitting:
    """`split` and `reduce` are rsf.proj's, for the first `target` and so many `sources`.

    SCons runs with -j `jobs`.
    """
    axis, pieces, listed = split[0], split[1] if len(split) > 1 else 1, split[2:]
    by_stage = pieces in ("omp", "mpi")  # sfomp cuts and joins around every stage
    at_once = cores if by_stage else min(jobs, pieces)
    if not by_stage and jobs == 1:
        return Splitting()
    if by_stage and "/" in target:  # rsf.proj then appends --out=, and sfomp hands that on
        return Splitting(obstacle="in a subfolder, all of sfomp's pieces would share a sample file")
    if obstacle := _obstacle(pipeline, by_stage, bool(listed)):
        return Splitting(obstacle=obstacle)

    whole = {number for key, number in pipeline.files("SOURCES") if key in _SHARED_BY_RECEIVERS}
    cut = listed[0] if listed else [number for number in range(sources) if number not in whole]
    named = re.search(r"axis=(\d)", reduce)
    join = named[1] if named else axis
    settings = {}
    for number, stage in enumerate(pipeline.stages):
        if stage.program:
            settings[number] = {"threads": str(max(1, cores // at_once))}
            # Other stages may move the axes, so only a program that sees them can check them.
            if reduce.startswith("cat") and stdin and 0 in cut and (by_stage or number == 0):
                is_joined = by_stage or len(pipeline.stages) == 1
                settings[number]["piece"] = f"{axis},{join}" if is_joined else str(axis)
    return Splitting([axis, pieces, cut], settings)


def _obstacle(pipeline: Pipeline, by_stage: bool, has_listed_sources: bool) -> str:
    for key, number in pipeline.files("TARGETS"):
        # sfomp joins only standard output, and its processes would all write to one file.
        if number and (by_stage or key not in _SHAPED_LIKE_THE_RESULT):
            return f"{key}= cannot be joined from pieces"
    for key, number in pipeline.files("SOURCES"):
        if number and not has_listed_sources and key not in _SHARED_BY_RECEIVERS:
            return (
                f"{key}= may or may not have that axis; list the sources to cut, as in [3, n, [0]]"
            )
    if by_stage and len(pipeline.ours) > 1:
        return "sfomp would cut every stage along the same axis"
    paths = (str(catalog.executable(stage.program or "")) for stage in pipeline.ours)
    if by_stage and any(shlex.quote(path) != path for path in paths):
        return "sfomp cannot run a program whose path needs quotes"
    return ""
