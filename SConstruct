"""`scons demo` (the default) blends and separates a synthetic survey; `scons test` runs the tests.

`./run demo` and `./run test` install what they need first.
"""

import subprocess
import sys

from SCons.Script import Action, Alias, AlwaysBuild, Default, DefaultEnvironment, Exit, SConsignFile

try:
    from rsfdeblend.flows import Compare, Flow
except ModuleNotFoundError as error:
    print(f"scons: this Python has no {error.name}; use ./run demo, or pip install '.[plot]'")
    Exit(1)

DefaultEnvironment(tools=[])  # nothing is compiled, so do not search for compilers
SConsignFile("build/sconsign")

shots, times, record, combed, clean = (
    f"build/demo/{name}" for name in ("shots", "times", "record", "combed", "clean")
)
Flow(shots, None, "sfblendsynth kind=hyperbolic")
Flow(times, shots, "sfshottimes ratio=2")
Flow(record, [shots, times], "sfblend times=${SOURCES[1]}")
Flow(combed, [record, times], "sfpseudodeblend times=${SOURCES[1]}")
Flow(clean, [combed, times], "sfdeblendrank times=${SOURCES[1]}")
Default(Alias("demo", Compare("build/demo/demo.png", shots, combed, clean)))


def run_tests(target, source, env):
    return subprocess.call([sys.executable, "-m", "pytest"])


AlwaysBuild(Alias("test", [], Action(run_tests, "python -m pytest")))
