"""The chapters of the book, which check their own figures, at their small size."""


def test_the_radon_chapter_keeps_its_bounds(shell, book):
    printed = shell.run("scons -s -C book/radon small=y").stdout.decode()
    assert (book / "radon/results.md").read_text().strip() == printed.strip()
    assert "| 16.25 |" in printed
    assert (book / "radon/interpolation.png").read_bytes().startswith(b"\x89PNG")


def test_the_focal_chapter_keeps_its_bounds(shell, book):
    printed = shell.run("scons -s -C book/focal small=y").stdout.decode()
    assert "| 16.79 |" in printed
    assert (book / "focal/line-subdomains.png").read_bytes().startswith(b"\x89PNG")


def test_a_figure_under_its_bound_fails_the_chapter(shell, book):
    (book / "SConstruct").write_text(
        "from chapter import Report, Score, Values\n"
        "Values('true', [1.0, 2.0]); Values('found', [0.9, 1.8])\n"
        "Report('Title', 'Note.', [Score('a tenth off', 'true', 'found', 21)])\n"
    )
    done = shell.attempt("scons -s -C book")
    assert done.returncode != 0
    assert "a tenth off: 20.0 dB is under 21" in done.stderr
    assert not (book / "results.md").exists()


def test_the_streamer_chapter_keeps_its_bounds(shell, book):
    printed = shell.run("scons -s -C book/streamer small=y").stdout.decode()
    assert "| Seconds | MB |" in printed
    assert (book / "streamer/long-frequencies.png").read_bytes().startswith(b"\x89PNG")
