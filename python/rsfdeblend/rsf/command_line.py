"""Turns arguments and par= files into settings, and notices mistyped keys."""

import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import grammar
from rsfdeblend.rsf.options import Warn, option
from rsfdeblend.rsf.placement import is_among

# sfdottest, sfconjgrad and sfomp hand their own parameters on to the program that they drive.
_DRIVER_KEYS = frozenset({"mod", "dat", "niter", "x0", "mwt", "known", "split", "join"})


@dataclass(frozen=True, kw_only=True)
class StandardOptions:
    """What every Madagascar program takes."""

    par: Path | None = option(None, "file of key=value words, read at its place among the others")
    out: str | None = option(
        None,
        "sample file of an RSF output, also as --out=; out=stdout packs it after the header",
        unset="data path + header name + @",
    )
    datapath: str | None = option(
        None, "prefix of sample files", unset="./.datapath, $DATAPATH, ~/.datapath or ./"
    )
    dryrun: bool = option(
        False, "check the inputs and write only headers, and no report; also as --dryrun="
    )
    piece: tuple[int, ...] | None = option(
        None,
        "set by a split flow: the input's axis that it cuts, and the output's axis that it joins; "
        "a run that these would spoil is refused",
        least=1,
        most=9,
        max_length=2,
    )


class CommandLine:
    """The last value of each key in `settings`, and the par= files that were read in `files`."""

    def __init__(self, arguments: Sequence[str], known: Collection[str], warn: Warn) -> None:
        self.settings: dict[str, str] = {}
        self.files: list[os.stat_result] = []
        self._known = known
        self._warn = warn
        self._take(arguments, within=[])
        for key in "out", "dryrun":  # the plain spelling wins
            if f"--{key}" in self.settings:
                self.settings.setdefault(key, self.settings[f"--{key}"])
        # This x0= is the starting model of sfconjgrad, and no number for the program.
        if "mod" in self.settings and os.path.isfile(self.settings.get("x0", "")):
            del self.settings["x0"]

    def _take(self, words: Iterable[str], within: list[os.stat_result]) -> None:
        for word in words:
            assignment = grammar.split_assignment(word)
            if assignment is None:
                if word in self._known:
                    self._warn(f"{word} alone is ignored; write {word}=VALUE without spaces")
                continue
            key, value = assignment[0], grammar.unquote(assignment[1])
            if key == "par":
                self._include(value, within)
                continue
            if self.settings.pop(key, None) is None:  # moved to the end, to win over an alias
                self._check_spelling(key, in_file=bool(within))
            self.settings[key] = value

    def _include(self, path: str, within: list[os.stat_result]) -> None:
        if is_among(path, within):
            raise InputError(f"par={path} includes itself; remove that par= from it")
        try:
            with open(path, "rb") as stream:
                status = os.fstat(stream.fileno())
                raw = stream.read(grammar.MAX_TEXT_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot read par={path}: {error.strerror}; check the path") from None
        text = grammar.decode(raw)
        if len(raw) > grammar.MAX_TEXT_BYTES or "\0" in text:
            raise InputError(f"par={path} is not a parameter file; give key=value text in UTF-8")
        self.files.append(status)
        self._take(grammar.words(text, f"par={path}"), [*within, status])

    def _check_spelling(self, key: str, *, in_file: bool) -> None:
        if key in self._known or key in _DRIVER_KEYS or key in ("--out", "--dryrun"):
            return
        import difflib

        nearest = difflib.get_close_matches(key.lower().lstrip("-"), self._known, n=1)
        if nearest:
            self._warn(f"{key}= is unknown and ignored; did you mean {nearest[0]}=?")
        elif not in_file:  # one par= file often serves several programs
            self._warn(f"{key}= is unknown and ignored; --help lists the parameters")
