"""`scons demo` (the default) blends and separates a synthetic survey; `scons test` runs the tests.

`scons benchmark` measures every method; `scons benchmark help=y` lists its parameters.
`./run demo`, `./run test` and `./run benchmark` install what they need first.
"""

import subprocess
import sys
from pathlib import Path

from SCons.Script import (
    COMMAND_LINE_TARGETS,
    Action,
    Alias,
    AlwaysBuild,
    Default,
    DefaultEnvironment,
    Exit,
    SConscript,
    SConsignFile,
)

try:
    from rsfdeblend.flows import Compare, Flow
except ModuleNotFoundError as error:
    print(f"scons: this Python has no {error.name}; use ./run demo, or pip install '.[plot]'")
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


def run_tests(target, source, env):
    return subprocess.call([sys.executable, "-m", "pytest"])


AlwaysBuild(Alias("test", [], Action(run_tests, "python -m pytest")))

if "benchmark" in COMMAND_LINE_TARGETS:
    SConscript("book/deblend/benchmark/SConstruct")
