"""The programs' manuals in the form that sfdoc reads.

Madagascar scrapes these from the text of a main, which would miss every inherited parameter.
"""

import inspect
import textwrap

from rsfdeblend import __version__, catalog
from rsfdeblend.rsf import manual
from rsfdeblend.rsf.options import Parameter

STOCK_BLEND = "sfstockblend"  # the name under which Madagascar's own sfblend is kept

# Plain data, since the Python that runs sfdoc need not have this package.
_MODULE = '''\
"""Self-documentation of rsfdeblend {version}, written by its installer."""

import rsf.doc

stock = rsf.doc.progs.get("sfblend")
for name, source, summary, synopsis, comments, parameters in {entries!r}:
    program = rsf.doc.progs[name] = rsf.doc.rsfprog(name, source, summary)
    program.synopsis(synopsis, comments)
    program.version("rsfdeblend {version}")
    for key, *description in parameters:
        program.par(key, rsf.doc.rsfpar(*description))
if stock:
    stock.name = "{stock}"
    rsf.doc.progs[stock.name] = stock
    rsf.doc.progs["sfblend"].uses = stock.uses
'''


def module_text() -> str:
    """A module that, once imported, has added all programs to `rsf.doc.progs`."""
    entries = [_entry(name) for name in catalog.program_names()]
    return _MODULE.format(version=__version__, entries=entries, stock=STOCK_BLEND)


def _entry(name: str) -> tuple[object, ...]:
    program = catalog.load(name)
    summary, description = manual.summary_and_description(program.purpose)
    example = textwrap.indent(inspect.cleandoc(program.example), "    ")
    return (
        name,
        f"user/deblend/M{name[2:]}.py",
        f"{summary} [rsfdeblend]",  # sfdoc -k searches only this line
        manual.synopsis(name, program.parameters, program.stdin, program.stdout),
        f"{description}\n\nExample:\n{example}",
        [row for parameter in program.parameters for row in _rows(parameter)],
    )


def _rows(parameter: Parameter) -> list[tuple[str, ...]]:
    """Key, type, default, range and help. Aliases need rows too, or CHECKPAR=y refuses them."""
    kind, notes = manual.kind_name(parameter), manual.remarks(parameter)
    notes = notes.removeprefix("y|n").removeprefix("; ")  # sfdoc says that of a bool by itself
    text = parameter.declared.help + f" ({notes})" * bool(notes)
    return [
        (parameter.key, kind, manual.default_text(parameter), "", text),
        *(
            (key, kind, "", "", f"the same as {parameter.key}=")
            for key in parameter.declared.aliases
        ),
    ]
