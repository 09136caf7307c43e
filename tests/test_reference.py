from pathlib import Path

from rsfdeblend import catalog
from rsfdeblend.reference import reference_page


def test_the_reference_is_up_to_date():
    page = (Path(__file__).parents[1] / "docs/reference/programs.md").read_text()
    assert page == reference_page(), "run: scons reference"


def test_every_parameter_stands_under_its_program():
    sections = {part.split()[0]: part for part in reference_page().split("\n## ")}
    for name in catalog.program_names():
        for parameter in catalog.load(name).parameters:
            key = f"{parameter.key}="
            own = f"| `{key}" in sections[name]
            listed = key in sections[name].rpartition("(#shared-parameters): `")[2][:-2].split()
            assert own or (listed and f"| `{key}" in sections["Shared"]), (name, key)
