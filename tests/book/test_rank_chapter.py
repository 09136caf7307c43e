"""The chapter on Cheng (2017), which checks its own figures, at its small size."""

import pytest


def test_the_rank_chapter_keeps_its_bounds_on_inputs_as_noisy_as_the_thesis(shell, book):
    printed = shell.run("scons -s -C book/rank small=y").stdout.decode()
    rows = [line.strip("| ").split(" | ") for line in printed.splitlines() if line.startswith("|")]
    inputs = {row[0].partition(":")[0]: row[-1] for row in rows}
    assert float(inputs["Table 4.1"]) == pytest.approx(-2.3, abs=0.15)
    assert float(inputs["Erratic noise"]) == pytest.approx(-6.7, abs=0.15)
    assert {"20.2", "10.1", "12", "36.5", "12.2", "14.9"} <= {row[2] for row in rows}
    for picture in "projections", "vsp2", "ranks", "intervals-median", "annealing", "erratic":
        assert (book / f"rank/{picture}.png").read_bytes().startswith(b"\x89PNG")
