"""The chapters of the book, which check their own figures. Each is built once, at small size."""

from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

BOOK = Path(__file__).parents[2] / "book/deblend"
CHAPTERS = sorted({path.parent.name for path in BOOK.glob("*/SConstruct")} - {"benchmark"})


@pytest.fixture
def build(shell, book):
    """What a chapter prints. It must have saved that too, and drawn the pictures."""

    def printed(chapter, *pictures):
        text = shell.run(f"scons -s -C book {chapter} small=y").stdout.decode()
        pages = sorted((book / chapter).glob("*.md"))
        assert book / chapter / "results.md" in pages
        assert sorted(text.split()) == sorted(" ".join(map(Path.read_text, pages)).split())
        for picture in pictures:
            assert (book / chapter / f"{picture}.png").read_bytes().startswith(b"\x89PNG")
        return text

    return printed


def rows_of(printed):
    return [line.strip("| ").split(" | ") for line in printed.splitlines() if line.startswith("|")]


def test_every_chapter_has_its_test():
    assert [name for name in CHAPTERS if f"test_the_{name}_chapter" not in globals()] == []


def test_the_radon_chapter(build):
    rows = rows_of(build("radon", "gulf-stoltashrt-printed", "events-model", "salt-errors"))
    assert rows[0] == ["Case", "Data", "Published", "As printed", "Default"]
    data = {row[2]: row[1].partition(",")[0] for row in rows}
    assert (data["22.32"], data["16.25"]) == ("Ten hyperbolas", "Six hyperbolas")
    assert data["10.43"] == data["15.25"] == "Finite differences"


def test_the_focal_chapter(build):
    rows = rows_of(build("focal", "line-subdomains", "norms", "split-parts"))
    assert rows[0][:5] == ["Case", "Data", "Published", "As printed", "Default"]
    assert {"16.79", "17.9", "20", "8.98", "13.3", "11.6"} <= {row[2] for row in rows}


def test_the_streamer_chapter(build):
    printed = build("streamer", "long-frequencies", "long-partition")
    assert "| Seconds | MB |" in printed
    assert "| long: SPG-LR, no partition |" in printed
    assert {"15.7", "27", "20", "30.8", "25"} <= {row[2] for row in rows_of(printed)}


def test_the_lsm_chapter(build):
    printed = build("lsm", "folded-stacks")
    assert "Folded, split-step | Born |" in printed
    assert "5.4.3: Faulted | Finite differences" in printed
    assert "| folded | 3 |" in printed  # of the depths


def test_the_rank_chapter(build):
    pictures = "projections", "vsp2", "ranks", "intervals-median", "annealing", "erratic"
    rows = rows_of(build("rank", *pictures))
    inputs = {row[0].partition(":")[0]: row[-1] for row in rows}  # as noisy as the thesis'
    assert float(inputs["Table 4.1"]) == pytest.approx(-2.3, abs=0.15)
    assert float(inputs["Erratic noise"]) == pytest.approx(-6.7, abs=0.15)
    assert {"20.2", "10.1", "12", "36.5", "12.2", "14.9", "10.8"} <= {row[2] for row in rows}


def test_the_vibroseis_chapter(build):
    pictures = "slip-spectrograms", "slip-records-errors", "independent-road-gathers"
    heading, _, *rows = rows_of(build("vibroseis", *pictures))
    assert heading == ["Case", "Independent", "Slip-sweep"]
    for column in 1, 2:
        plain, learnt, logged = (float(row[column]) for row in rows[:3])
        assert plain < learnt < logged + 0.5  # independent sweeps are limited by their blending
    assert [row[0] for row in rows[3:]] == ["Traffic", "Traffic, misfit=l1"]


def test_the_compare_chapter(build):
    heading, _, *rows = rows_of(build("compare", "two-errors"))
    assert heading[-2:] == ["CPU s", "MB"]
    assert all(float(row[-2]) > 0 and float(row[-1]) > 10 for row in rows)
    manual = rows_of((BOOK.parents[1] / "docs/benchmarks.md").read_text())
    shown = manual[manual.index(heading) + 2 :][: len(rows)]
    assert [row[0] for row in shown] == [row[0] for row in rows]


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_madagascar_accepts_the_flows_of_the_full_size(madagascar, book, chapter):
    planned = madagascar.run(f"scons -n -C book/{chapter} CHECKPAR=y").stdout.decode()
    assert "> Fig/" in planned
    assert "Making results.md" in planned
