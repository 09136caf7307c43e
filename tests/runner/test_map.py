import re
from fnmatch import fnmatch
from pathlib import Path

from rsfdeblend import runner


def test_the_docstring_of_the_package_names_every_module():
    lines = re.findall(r"^    ([\w*/]+(?:, [\w*/]+)*)", runner.__doc__, re.MULTILINE)
    listed = [name.rstrip("/") for line in lines for name in line.split(", ")]
    found = {path.stem for path in Path(runner.__file__).parent.glob("[a-z]*")}
    assert {name for name in found if not any(fnmatch(name, one) for one in listed)} == set()
    assert [one for one in listed if not any(fnmatch(name, one) for name in found)] == []
