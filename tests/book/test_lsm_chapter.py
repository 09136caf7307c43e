"""The chapter on least-squares migration, which checks its own dB and depths."""


def test_the_lsm_chapter_keeps_its_bounds(shell, book):
    printed = shell.run("scons -s -C book/lsm small=y").stdout.decode()
    for table, row in ("results.md", "Folded, split-step"), ("depths.md", "| folded | 3 |"):
        assert row in (book / "lsm" / table).read_text()
        assert row in printed
    assert (book / "lsm/folded-stacks.png").read_bytes().startswith(b"\x89PNG")
