"""A program's manual, made from its declarations."""

import inspect
import textwrap
from collections.abc import Sequence
from pathlib import Path

from rsfdeblend import __version__
from rsfdeblend.rsf.call import StdinUse
from rsfdeblend.rsf.options import Parameter

_WIDTH = 80
_INDENT = "    "
_KIND_NAMES = {bool: "bool", int: "int", float: "float", str: "string", Path: "file"}
_INPUTS = {"required": ["< in.rsf"], "optional": ["[< in.rsf]"], "unused": []}


def format_manual(
    name: str,
    purpose: str,
    parameters: Sequence[Parameter],
    example: str,
    *,
    stdin: StdinUse,
    stdout: str = "out.rsf",
) -> str:
    """The first line of `purpose` is the summary; the rest describes the program."""
    summary, _, description = inspect.cleandoc(purpose).partition("\n")
    needed = [f"{parameter.key}=..." for parameter in parameters if parameter.is_required]
    sections = {
        "NAME": f"{name} - {summary}",
        "SYNOPSIS": " ".join([name, *needed, "[key=value ...]", *_INPUTS[stdin], f"> {stdout}"]),
        "DESCRIPTION": description.strip(),
        "PARAMETERS": "\n".join(map(_describe, parameters)),
        "EXAMPLE": inspect.cleandoc(example),
        "VERSION": f"rsfdeblend {__version__}",
    }
    return "\n".join(
        f"{title}\n{textwrap.indent(body, _INDENT)}\n" for title, body in sections.items() if body
    )


def _describe(parameter: Parameter) -> str:
    declared = parameter.declared
    kind = _KIND_NAMES[parameter.kind] + "s" * parameter.is_list
    choices = "y|n" if parameter.kind is bool else "|".join(parameter.choices)
    notes = [
        "required" if parameter.is_required else "",
        f"default: {declared.unset}" if declared.unset else "",
        f"in {declared.unit}" if declared.unit else "",
        choices,
        declared.bounds,
    ]
    remarks = "; ".join(filter(None, notes))
    heading = f"{kind:8}{parameter.key}={_default(parameter)}" + f"  [{remarks}]" * bool(remarks)
    margin = " " * 12
    width = _WIDTH - len(_INDENT)
    lines = textwrap.wrap(heading, width, subsequent_indent=margin)
    lines += textwrap.wrap(declared.help, width, initial_indent=margin, subsequent_indent=margin)
    return "\n".join(lines)


def _default(parameter: Parameter) -> str:
    if parameter.is_required or parameter.default is None:
        return ""
    values = parameter.default if isinstance(parameter.default, tuple) else (parameter.default,)
    return parameter.separator.join(map(_spell, values))


def _spell(value: object) -> str:
    if isinstance(value, bool):
        return "y" if value else "n"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
