"""Runs the kernels as a processor without AVX would, and compiles them for 64-bit ARM.

    NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=empty python neon.py

It prints JSON: the quality of each separation, and the figures of each kernel's ARM assembly.
"""

import json
import re

import numpy as np
from llvmlite import binding

import rsfdeblend
from blended import LINE, NT
from numerics import DT, decibels, noise
from rsfdeblend.filters.blocks import _table
from rsfdeblend.transforms.hyperbolic import HyperbolicRadon

TRIPLE = "aarch64-unknown-linux-gnu"
KERNEL = re.compile(r'^define [^@]*@"?_ZN7cpython(10rsfdeblend\w+)', re.MULTILINE)
FUNCTION = re.compile(r"^(\w+):.*?\n(.*?)^\.Lfunc_end", re.MULTILINE | re.DOTALL)
BRANCH = re.compile(r"^\t(?:b\.\w+|[ct]bn?z)\t", re.MULTILINE)
# Helpers come lowered too. The blocks cond.load and cond.store are what LLVM makes of a mask.
WRITTEN_BRANCH = re.compile(r"^  br i1 (?!.*%cond\.(?:load|store))", re.MULTILINE)


def record_modules():
    """The LLVM IR of all that numba compiles from now on.

    `inspect_llvm` would not do: making this machine's code rewrites the IR for this machine.
    """
    modules, add = [], binding.ExecutionEngine.add_module

    def record(engine, module):
        modules.append(str(module))
        add(engine, module)

    binding.ExecutionEngine.add_module = record
    return modules


def separate():
    combed, x = LINE.combed()[0], 10.0 * np.arange(41)
    level = {"vel": 2500, "t0": 0.2, "sx": x}
    results = {
        "fourier": rsfdeblend.fourier(combed, LINE.times, DT, misfit="l1"),
        "ssa": rsfdeblend.ssa(combed, LINE.times, DT),
        "linear": rsfdeblend.radon(combed, LINE.times, DT, type="linear", offset=x),
        "stolt": rsfdeblend.stolt(combed, LINE.times, DT, vel=2500, offset=x),
        "hybrid": rsfdeblend.hybrid(combed, LINE.times, DT, path="matrix", **level),
    }
    sweep = np.sin(np.linspace(0, 1, 64) ** 2 * 100)
    coded = rsfdeblend.blend(LINE.shots, LINE.times, DT, code=sweep)
    results["coded"] = rsfdeblend.fourier(coded, LINE.times, code=sweep)
    return {name: decibels(LINE.shots, result) for name, result in results.items()}


def dot_test_error():
    """Only the adjoint picks samples from registers, which it does by other means with AVX2."""
    radon = HyperbolicRadon(10.0 * np.arange(9), [1500, 2500], nt=NT, dt=DT)
    model, data = noise(*radon.model_shape), noise(*radon.data_shape, seed=1)
    return float(abs(np.vdot(radon.forward(model), data) / np.vdot(model, radon.adjoint(data)) - 1))


def name_of(mangled):
    """module.function, from words that each follow their length."""
    words = []
    while found := re.match(r"\d+", mangled):
        end = found.end() + int(found[0])
        words.append(mangled[found.end() : end])
        mangled = mangled[end:]
    return ".".join(words)


def figures(code, mangled):
    # numba's reference counting comes already lowered for this machine. Let it be a plain call.
    code = code.replace("llvm.x86.atomic", "numba.atomic")
    if foreign := sorted(set(re.findall(r"llvm\.x86[\w.]+", code))):
        return {"foreign": foreign}  # LLVM would abort
    machine = binding.Target.from_triple(TRIPLE).create_target_machine(opt=3)
    module = binding.parse_assembly(code)
    module.triple, module.data_layout = TRIPLE, str(machine.target_data)
    own = module.get_function(f"_ZN{mangled}")
    written = len(WRITTEN_BRANCH.findall(str(own)))
    assembly = dict(FUNCTION.findall(machine.emit_assembly(module)))[own.name]
    return {"foreign": [], "written": written, "branches": len(BRANCH.findall(assembly))}


if __name__ == "__main__":
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    modules = record_modules()
    report = {"decibels": separate(), "dot test": dot_test_error()}
    _table(noise(3, NT), np.arange(3))  # a line long enough for pieces would take longer
    report["kernels"] = {
        name_of(found[1]): figures(code, found[1])
        for code in modules
        if (found := KERNEL.search(code))
    }
    print(json.dumps(report))
