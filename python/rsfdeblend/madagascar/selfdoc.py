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


def _rows(parameter: Parameter) -> list[tuple[str, str, str, str, str]]:
    """Key, type, default, range and help. Aliases need rows too, or CHECKPAR=y refuses them."""
    kind, text = manual.kind_name(parameter), parameter.declared.help
    notes = manual.remarks(parameter, yes_or_no="")  # sfdoc adds that by itself
    if kind == "file" and not parameter.is_output:
        text = f"input: {text}"  # sfdoc -s fails on a file that is called neither
    noted = f"{text} ({notes})" if notes else text
    rows = [(parameter.key, kind, manual.default_text(parameter), "", noted)]
    same = f"the same as {parameter.key}=: {text}"
    return rows + [(key, kind, "", "", same) for key in parameter.declared.aliases]
