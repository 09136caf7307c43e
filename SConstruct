"""The project's jobs. `./run` installs what they need first.

scons demo        blends and separates a synthetic survey (the default)
scons test        runs the tests
scons book        builds and checks all chapters of the book; small=y is the size for tests
scons benchmark   measures every method; help=y lists its parameters
scons reference   writes docs/reference/programs.md
scons pictures    draws the manual's pictures into docs/pictures
scons install     registers the programs in $RSFROOT, or in RSFROOT=PATH
scons uninstall   restores that tree
"""

import subprocess
import sys
from pathlib import Path

from SCons.Script import (
    ARGUMENTS,
    COMMAND_LINE_TARGETS,
    Action,
    Alias,
    AlwaysBuild,
    Default,
    DefaultEnvironment,
    Exit,
    GetOption,
    SConscript,
    SConsignFile,
)

try:
    from rsfdeblend.flows import Compare, Flow
except ModuleNotFoundError as error:
    print(f"scons: this Python has no {error.name}; run pip install '.[plot]', or use ./run")
    Exit(1)

DefaultEnvironment(tools=[])  # nothing is compiled, so do not search for compilers
Path("build").mkdir(exist_ok=True)  # or SCons would announce it, in the midst of a report
SConsignFile("build/sconsign")

shots, times, record, combed, clean = (
    f"build/demo/{name}" for name in ("shots", "times", "record", "combed", "clean")
)
Flow(shots, None, "sfblendsynth kind=hyperbolic")
Flow(times, shots, "sfshottimes ratio=2")
Flow(record, [shots, times], "sfblend times=${SOURCES[1]}")
Flow(combed, [record, times], "sfpseudodeblend times=${SOURCES[1]}")
Flow(clean, [combed, times], "sfdeblend times=${SOURCES[1]}")
Default(Alias("demo", Compare("build/demo/demo.png", shots, combed, clean)))


def job(name, module, *arguments, output=None):
    """`scons NAME` runs a module in this Python. What it prints goes to `output`, if given."""

    def run(target, source, env):
        command = [sys.executable, "-m", module, *arguments]
        done = subprocess.run(command, stdout=subprocess.PIPE if output else None)
        if output and done.returncode == 0:
            Path(output).write_bytes(done.stdout)
        return done.returncode

    AlwaysBuild(Alias(name, [], Action(run, strfunction=None)))


settings = [f"{key}={value}" for key, value in ARGUMENTS.items()]
book = ["-Q", "-C", "book/deblend", f"-j{GetOption('num_jobs')}", *settings]
root = [ARGUMENTS["RSFROOT"]] if "RSFROOT" in ARGUMENTS else []
job("test", "pytest")
job("book", "SCons", *book)
job("reference", "rsfdeblend.reference", output="docs/reference/programs.md")
job("pictures", "book.deblend.manual_pictures", "docs/pictures")
job("install", "rsfdeblend.madagascar", "install", *root)
job("uninstall", "rsfdeblend.madagascar", "uninstall", *root)

if "book" in COMMAND_LINE_TARGETS and GetOption("clean"):  # cleaning runs no actions
    Exit(subprocess.call([sys.executable, "-m", "SCons", "--clean", *book]))
if "benchmark" in COMMAND_LINE_TARGETS:
    SConscript("book/deblend/benchmark/SConstruct")
