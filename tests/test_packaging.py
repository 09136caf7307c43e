"""An editable install finds files that a wheel would leave out, so the lists are checked here."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_every_package_is_listed():
    source = ROOT / "python"
    found = {".".join(path.parent.relative_to(source).parts) for path in source.rglob("*.py")}
    assert set(PROJECT["tool"]["setuptools"]["packages"]) == found | {"rsfdeblend.programs"}


def test_every_main_is_a_command():
    mains = [path.stem for path in (ROOT / "user/deblend").glob("M*.py")]
    expected = {f"sf{main[1:]}": f"rsfdeblend.programs.{main}:main" for main in mains}
    assert PROJECT["project"]["scripts"] == expected
