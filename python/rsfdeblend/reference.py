"""Prints docs/reference/programs.md from the declarations: `python -m rsfdeblend.reference`."""

import inspect
import textwrap
from collections import defaultdict
from collections.abc import Iterable

from rsfdeblend import catalog
from rsfdeblend.rsf import manual
from rsfdeblend.rsf.options import Parameter

_SHARED_FROM = 4  # a parameter that so many programs declare alike is listed once for them all
_OPENING = """\
# Program reference

`scons reference` writes this page from the programs' declarations, as do `--help` and `sfdoc`.
[Files, parameters and errors](rsf.md#parameters) says how values are spelled.
"""


def reference_page() -> str:
    takers: dict[Parameter, list[str]] = defaultdict(list)
    for name in catalog.program_names():
        for parameter in catalog.load(name).parameters:
            takers[parameter].append(name)
    groups: dict[tuple[str, ...], list[Parameter]] = defaultdict(list)
    for parameter, names in takers.items():
        if len(names) >= _SHARED_FROM:
            groups[tuple(names)].append(parameter)
    shared = [parameter for group in groups.values() for parameter in group]

    contents = ["| Program | Job |", "| --- | --- |"]
    sections = []
    for name in catalog.program_names():
        summary, _ = manual.summary_and_description(catalog.load(name).purpose)
        contents.append(f"| [`{name}`](#{name}) | {_escaped(summary)} |")
        sections.append(_program(name, shared))
    sections.append("## Shared parameters\n")
    for together in sorted(groups, key=len, reverse=True):
        sections.append(f"{_which(together)}\n\n{_table(groups[together])}")
    return "\n".join([_OPENING, *contents, "", *sections])


def _program(name: str, shared: list[Parameter]) -> str:
    program = catalog.load(name)
    summary, description = manual.summary_and_description(program.purpose)
    usage = manual.synopsis(name, program.parameters, program.stdin, program.stdout)
    example = inspect.cleandoc(program.example)
    keys = " ".join(f"{one.key}=" for one in program.parameters if one in shared)
    parts = [
        f"## {name}",
        _escaped(summary),
        textwrap.indent("\n\n".join(filter(None, [usage, description, example])), "    "),
        _table(one for one in program.parameters if one not in shared).rstrip(),
        f"[Shared](#shared-parameters): `{keys}`",
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _which(names: tuple[str, ...]) -> str:
    others = [name for name in catalog.program_names() if name not in names]
    if not others:
        return "In all programs:"
    opening, listed = ("In all but", others) if len(others) < len(names) else ("In", list(names))
    return f"{opening} {', '.join(f'`{name}`' for name in listed)}:"


def _table(parameters: Iterable[Parameter]) -> str:
    rows = [
        f"| `{one.key}={manual.default_text(one)}` | {manual.kind_name(one)} "
        f"| {_escaped(one.declared.help)} | {_escaped(manual.remarks(one))} |\n"
        for one in parameters
    ]
    heading = "| Key and default | Type | Meaning | Notes |\n| --- | --- | --- | --- |\n"
    return heading + "".join(rows) if rows else ""


def _escaped(text: str) -> str:
    """Plain text, so that Markdown shows it as it is."""
    return text.translate({ord(mark): f"\\{mark}" for mark in "|*<$~"})


if __name__ == "__main__":
    print(reference_page(), end="")
