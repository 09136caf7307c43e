"""The text of a flow, read as rsf.proj reads it, and rewritten to run our programs."""

import os
import re
import shlex
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from rsfdeblend import catalog
from rsfdeblend.errors import InputError
from rsfdeblend.rsf.spelling import advice_on_unknown_key, meant_by

NO_MANUAL = "dryrun=n"  # changes nothing, but without any argument a pipe would get the manual

# rsf.proj cuts at these even within quotes.
_JOINT = re.compile(r"(\||&&)")
# Stock programs that run the program named among their arguments.
_DRIVER = re.compile(r"(?:sf)?(?:c?(?:conjgrad|dottest)(?:mpi)?|omp|mpi)")
_TAPE_KEYS = "tape", "blended", "true", "reference", "base", "data2"
_FROM_LAST = re.compile(r"\$\{(SOURCES|TARGETS)\[(-\d+)\]")
_GIVEN_FILE = re.compile(r"""(\w+)=["']?\$\{(SOURCES|TARGETS)\[(\d+)\]\}["']?""")


@dataclass(frozen=True)
class Stage:
    """One command. `program` is ours, if `words[position]` names one of ours."""

    words: tuple[str, ...]
    program: str | None = None
    position: int = 0

    @classmethod
    def parse(cls, text: str) -> "Stage":
        words, position = tuple(text.split()), 0
        if words and _DRIVER.fullmatch(words[0]):
            position = next((k for k, word in enumerate(words) if k and "=" not in word), 0)
        return cls(words, catalog.own_name(words[position]) if words else None, position)

    @property
    def keys(self) -> list[str]:
        """The keys that are set. An "=" within quotes sets none."""
        bare = re.sub(r""""[^"]*"|'[^']*'""", "", " ".join(self.words))
        return re.findall(r"(?<!\S)([\w-]+)=", bare)

    def spelled(self, settings: Mapping[str, str], stock_blend: Path | None = None) -> str:
        """With the full path of our program, and those `settings` that it knows.

        They come first, so that the flow's own win.
        """
        if self.program is None:
            return " ".join(self.words)
        call = [str(catalog.executable(self.program))]
        is_stock_call = self.program == "sfblend" and "shot_time_in" in self.keys
        if stock_blend and is_stock_call and not self.position:
            call = quick_blend(stock_blend)
        call = [shlex.quote(word).replace("$", "$$") for word in call]
        if len(self.words) == 1 and catalog.load(self.program).stdin == "unused":
            call.append(NO_MANUAL)
        known = catalog.load(self.program).known_keys if settings else []
        call += [f"{key}={to}" for key, to in settings.items() if key in known]
        return " ".join([*self.words[: self.position], *call, *self.words[self.position + 1 :]])


class Pipeline:
    def __init__(self, flow: str) -> None:
        pieces = _JOINT.split(flow)
        self.stages = [Stage.parse(piece) for piece in pieces[::2]]
        self._joints = [*pieces[1::2], ""]
        self.ours = [stage for stage in self.stages if stage.program]

    def spelled(
        self, settings: Mapping[int, Mapping[str, str]], stock_blend: Path | None = None
    ) -> str:
        """`settings` are by the number of the stage. `stock_blend` is Madagascar's own sfblend."""
        stages = (
            stage.spelled(settings.get(k, {}), stock_blend) for k, stage in enumerate(self.stages)
        )
        return " ".join(map(" ".join, zip(stages, self._joints, strict=True))).strip()

    def files(self, kind: Literal["SOURCES", "TARGETS"]) -> Iterator[tuple[str, int]]:
        """The key and the number of each file of that kind that is given to our programs."""
        for stage in self.ours:
            for given in map(_GIVEN_FILE.fullmatch, stage.words):
                if given and given[2] == kind:
                    yield given[1], int(given[3])

    def tapes(self) -> Iterator[str]:
        """The names and patterns that are spelt out in keys that take SEG-Y."""
        for stage in self.ours:
            with suppress(ValueError):  # an open quote, which running the flow will report
                for word in shlex.split(" ".join(stage.words)):
                    key, _, names = word.partition("=")
                    if key in _TAPE_KEYS and "$" not in names:
                        yield from filter(None, names.split(":"))


def quick_blend(stock: Path) -> list[str]:
    """An sfblend that leaves plain calls to the `stock` one, which starts faster."""
    ours, perl = str(catalog.executable("sfblend")), shutil.which("perl", path=os.defpath)
    shortcut = str(Path(__file__).with_name("shortcut.pl"))
    return [perl, shortcut, str(stock), ours] if perl else [ours]


def counted_from_first(flow: str, sources: int, targets: int) -> str:
    """rsf.proj appends a flow's stock programs to its sources, so the last would be one of them."""
    counts = {"SOURCES": sources, "TARGETS": targets}

    def forward(found: re.Match[str]) -> str:
        number = counts[found[1]] + int(found[2])
        if number < 0:
            raise InputError(f"{found[0]}}} names no file of the flow {flow!r}")
        return f"${{{found[1]}[{number}]"

    return _FROM_LAST.sub(forward, flow)


def check_keys(stage: Stage, driver_keys: list[str]) -> None:
    """Refuses a key that neither our program nor the stock one that drives it declares."""
    assert stage.program is not None
    known = [*catalog.load(stage.program).known_keys, *driver_keys]
    for key in stage.keys:
        if key.lstrip("_-") not in known:  # as in --out=, and sfomp's _mask=
            advice = advice_on_unknown_key(meant_by(key, known))
            raise InputError(f'No parameter "{key}" in {stage.program}; {advice}')
