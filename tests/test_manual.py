"""The tutorial and the page on flows do what they say, and the manual's links lead somewhere."""

import re
from pathlib import Path

import pytest

from shell import examples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_tutorial_gives_the_figures_that_it_shows(shell):
    (shell.folder / "SConstruct").write_text(*examples("python", "docs/tutorial.md"))
    commands = "".join(examples("sh", "docs/tutorial.md"))
    done = shell.run(f"set -e\n{commands}")
    printed = re.findall(rb"^ +all +(\S+)$", done.stdout, re.MULTILINE)
    shown = re.findall(r"# all: (\S+) dB", commands)
    assert len(shown) == 5
    # Another processor rounds differently, which shows in errors that are 50 dB down.
    assert list(map(float, printed)) == pytest.approx(list(map(float, shown)), rel=0.05, abs=0.1)
    assert "too little dither" in done.stderr
    for picture in "qc.png", "Fig/line-clean.png":
        assert (shell.folder / picture).read_bytes().startswith(b"\x89PNG")


def test_the_recipes_of_the_manual(shell):
    (shell.folder / "SConstruct").write_text(examples("python", "docs/madagascar.md")[1])
    combed, fourier, fast = map(float, re.findall(rb"(\S+) dB", shell.run("scons -Q").stdout))
    assert fourier > fast > combed + 15


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", PAGES[0].read_text(), re.MULTILINE)
    assert sorted(ROOT / page for page in listed) == [ROOT / "CHANGELOG.md", *PAGES[1:]]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
