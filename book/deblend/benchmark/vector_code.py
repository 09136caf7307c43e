"""Whether the hot kernels really compile to vector instructions."""

import json
import platform
import re
from collections import Counter
from collections.abc import Iterator

from benchmark.gathers import tiny
from benchmark.processes import Workshop
from benchmark.recordings import record
from benchmark.settings import Settings
from benchmark.tables import Row, Table

_HOT_MODULES = "acquisition.shifting", "transforms.shorttime", "filters.fourier", "filters.softrank"
_PROGRAMS = "sfdeblend", "sfdeblendrank"

# x86 names end in p (packed) or s (scalar), then s (single) or d (double).
_ARITHMETIC = re.compile(
    r"^\s*v?(?:add|sub|addsub|mul|div|sqrt|min|max|(?:rcp|rsqrt)(?:14)?|fn?m(?:add|sub)+\d*)"
    r"([ps])[sd]\s+(.*)",
    re.MULTILINE,
)
_REGISTER_BITS = {"zmm": 512, "ymm": 256, "xmm": 128}
SCALAR = 0


def measure(settings: Settings, workshop: Workshop) -> Iterator[Table]:
    title = "Vector code"
    if platform.machine().lower() not in ("x86_64", "amd64"):
        yield Table(title, "Not measured: only x86-64 assembly is understood.", [])
        return
    files = record(workshop, "tiny", tiny())
    kernels: dict[str, str] = {}
    for program in _PROGRAMS:
        command = f"benchmark.assembly assembly.json {program} times={files.times}"
        workshop.run(command, files.record, cold=True)
        kernels |= json.loads((workshop.folder / "assembly.json").read_text())
    rows = [
        _row(module, name.partition(":")[2], counts)
        for module in _HOT_MODULES
        for name, assembly in sorted(kernels.items())
        if name.startswith(f"rsfdeblend.{module}:") and (counts := count_arithmetic(assembly))
    ]
    note = (
        "Floating-point arithmetic instructions in each kernel's assembly, compiled afresh for "
        "this processor. They are counted as written, not as executed, and with those of the "
        "kernels that it calls. The width is that of most of the packed ones."
    )
    yield Table(title, note, rows)


def count_arithmetic(assembly: str) -> Counter[int]:
    """Instructions by the bits of their registers if packed, else under `SCALAR`."""
    return Counter(
        max(bits for register, bits in _REGISTER_BITS.items() if register in operands)
        if packing == "p"
        else SCALAR
        for packing, operands in _ARITHMETIC.findall(assembly)
    )


def _row(module: str, kernel: str, counts: Counter[int]) -> Row:
    widths = [bits for bits, _ in counts.most_common() if bits != SCALAR]
    return {
        "File": f"`{module.replace('.', '/')}.py`",
        "Kernel": f"`{kernel}`",
        "Instructions": counts.total(),
        "Packed, %": 100 * (1 - counts[SCALAR] / counts.total()),
        "Register, bits": widths[0] if widths else None,
    }
