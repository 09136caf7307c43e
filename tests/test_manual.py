"""The manual's examples run and give what they show, and its links and names lead somewhere."""

import pkgutil
import re
from pathlib import Path

import pytest

from manual_pictures import PICTURES
from shell import PYTHON

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
RUN_ELSEWHERE = {
    DOCS / "architecture.md",  # it shows source code, not examples
    DOCS / "guides/own-prior.md",  # by test_priors.py, with PyTorch where it is installed
    DOCS / "guides/python.md",  # by test_package.py, with m8r and PyLops where they are installed
    DOCS / "reference/large-surveys.md",  # by test_cluster.py, with a stand-in for SLURM
    DOCS / "reference/schedules.md",  # by test_shottimes.py
}
WITH_EXAMPLES = [p for p in PAGES if p not in RUN_ELSEWHERE and FENCED.search(p.read_text())]
WARNINGS = {DOCS / "start/tutorial.md": "too little dither"}


def name_of(page):
    return str(page.relative_to(ROOT))


def run_example(shell, language, text):
    if language == "sh":
        return shell.run(f"set -e\n{text}")
    assert language == "python"
    if "rsfdeblend.proj" in text:  # a flow, which the next example builds
        (shell.folder / "SConstruct").write_text(text)
        return shell.run("true")
    (shell.folder / "example.py").write_text(text)
    return shell.run(f"{PYTHON} example.py")


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_the_examples_give_the_snr_that_they_show(shell, page):
    shell.env["OMP_NUM_THREADS"] = "1"
    text = page.read_text()
    runs = [run_example(shell, *example) for example in FENCED.findall(text)]
    output = b"".join(run.stdout for run in runs).decode()
    printed = re.findall(r"^(?: +all +)?(-?[\d.]+)$", output, re.MULTILINE)
    shown = re.findall(r"# about (\S+) dB", text)
    # Another processor rounds differently, which shows in errors that are 50 dB down.
    assert list(map(float, printed)) == pytest.approx(list(map(float, shown)), rel=0.08, abs=0.5)
    warnings = [line for run in runs for line in run.stderr.splitlines() if "warning" in line]
    assert bool(warnings) == (page in WARNINGS), warnings
    assert all(WARNINGS[page] in line for line in warnings), warnings
    for picture in re.findall(r"(?:plot=|draws `)(Fig/\w+\.png|\w+\.png)", text):
        assert (shell.folder / picture).read_bytes().startswith(b"\x89PNG")


def links(page):
    """The file and the anchor of each link and picture."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=name_of)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"


def test_the_readme_or_the_reference_lists_every_page():
    lists = ROOT / "README.md", DOCS / "reference/README.md"
    listed = {target for page in lists for target, _ in links(page)}
    assert {page.resolve() for page in PAGES} <= listed


def test_the_pictures_are_those_of_the_script_and_are_small_and_shown():
    files = set((DOCS / "pictures").resolve().iterdir())
    assert {file.name for file in files} == {f"{name}.png" for name in PICTURES}
    assert all(file.stat().st_size < 110_000 for file in files)
    assert files == {file for page in PAGES for file, _ in links(page) if file.suffix == ".png"}


def test_every_python_name_with_a_path_exists():
    names = {
        name for page in PAGES for name in re.findall(r"`(rsfdeblend\.[\w.]+)", page.read_text())
    }
    assert len(names) > 20
    for name in names:
        pkgutil.resolve_name(name)


def test_the_manual_is_short_enough_to_read():
    taught = [page for page in PAGES if page.parent != DOCS / "reference"]
    assert sum(len(page.read_text().split()) for page in taught) < 20_000
