"""What `import rsfdeblend` costs and offers, and the page that describes it."""

import pickle
import re
from importlib.util import find_spec
from pathlib import Path

import pytest

import rsfdeblend
from rsfdeblend.findings import RefusedGatherError
from shell import PYTHON

PAGE = (Path(__file__).parents[2] / "docs/guides/python.md").read_text()


def test_the_import_loads_neither_numpy_nor_another_module_of_ours(shell):
    script = "import sys, rsfdeblend; print(*sys.modules)"
    loaded = shell.run(f"{PYTHON} -c '{script}'").stdout.split()
    assert not [name for name in loaded if name.startswith((b"numpy", b"rsfdeblend."))]


def test_every_name_is_documented_and_hides_no_module():
    assert {"blend", "fourier", "FailedGathersError"} <= {*rsfdeblend.__all__}
    for name in rsfdeblend.__all__:
        assert name in dir(rsfdeblend)
        assert getattr(rsfdeblend, name).__doc__
        assert re.search(rf"\b{name}\b", PAGE)
        assert find_spec(f"rsfdeblend.{name}") is None
    with pytest.raises(AttributeError, match="furier"):
        _ = rsfdeblend.furier


def test_a_refusal_reaches_the_caller_of_a_pool_of_processes():
    assert str(pickle.loads(pickle.dumps(RefusedGatherError("reach", "too far")))) == "too far"


def examples(word=None):
    """Those that need nothing more, and then the one with that `word`."""
    blocks = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    plain = [block for block in blocks if not re.match("import (m8r|pylops)", block)]
    return "".join(plain + [block for block in blocks if block.startswith(f"import {word}")])


def test_the_examples_separate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(examples("pylops" if find_spec("pylops") else None), {})
    figures = list(map(float, capsys.readouterr().out.split()))
    assert len(figures) >= 5
    assert min(figures) > 20, figures


def test_the_example_with_m8r(madagascar):
    script = examples("m8r")
    (madagascar.folder / "example.py").write_text(
        f"{script}print(rsfdeblend.quality_db(shots, clean))"
    )
    assert float(madagascar.run(f"{PYTHON} example.py").stdout.split()[-1]) > 20
