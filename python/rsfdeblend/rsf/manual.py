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
    summary, description = summary_and_description(purpose)
    sections = {
        "NAME": f"{name} - {summary}",
        "SYNOPSIS": synopsis(name, parameters, stdin, stdout),
        "DESCRIPTION": description,
        "PARAMETERS": "\n".join(map(_describe, parameters)),
        "EXAMPLE": inspect.cleandoc(example),
        "VERSION": f"rsfdeblend {__version__}",
    }
    return "\n".join(
        f"{title}\n{textwrap.indent(body, _INDENT)}\n" for title, body in sections.items() if body
    )


def summary_and_description(purpose: str | None) -> tuple[str, str]:
    summary, _, description = inspect.cleandoc(purpose or "").partition("\n")
    return summary, description.strip()


def synopsis(name: str, parameters: Sequence[Parameter], stdin: StdinUse, stdout: str) -> str:
    needed = [f"{parameter.key}=..." for parameter in parameters if parameter.is_required]
    return " ".join([name, *needed, "[key=value ...]", *_INPUTS[stdin], f"> {stdout}"])


def kind_name(parameter: Parameter) -> str:
    """The parameter's type in Madagascar's words, such as "floats"."""
    return _KIND_NAMES[parameter.kind] + "s" * parameter.is_list


def default_text(parameter: Parameter) -> str:
    """The default as it would be typed; empty if there is none."""
    if parameter.is_required or parameter.default is None:
        return ""
    values = parameter.default if isinstance(parameter.default, tuple) else (parameter.default,)
    return parameter.separator.join(map(_spell, values))


def remarks(parameter: Parameter, yes_or_no: str = "y|n") -> str:
    """All that is declared beside the type, the default and the help."""
    declared = parameter.declared
    notes = [
        "required" if parameter.is_required else "",
        f"default: {declared.unset}" if declared.unset else "",
        f"in {declared.unit}" if declared.unit else "",
        yes_or_no if parameter.kind is bool else "|".join(parameter.choices),
        str(declared.bounds),
        "also " + " ".join(f"{key}=" for key in declared.aliases) if declared.aliases else "",
    ]
    return "; ".join(filter(None, notes))


def _describe(parameter: Parameter) -> str:
    notes = remarks(parameter)
    heading = f"{kind_name(parameter):8}{parameter.key}={default_text(parameter)}"
    heading += f"  [{notes}]" * bool(notes)
    margin = " " * 12
    width = _WIDTH - len(_INDENT)
    lines = textwrap.wrap(heading, width, subsequent_indent=margin)
    lines += textwrap.wrap(
        parameter.declared.help, width, initial_indent=margin, subsequent_indent=margin
    )
    return "\n".join(lines)


def _spell(value: object) -> str:
    if isinstance(value, bool):
        return "y" if value else "n"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
