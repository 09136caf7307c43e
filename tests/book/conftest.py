"""A copy of the book to build in."""

import shutil
from pathlib import Path

import pytest

BOOK = Path(__file__).parents[2] / "book/deblend"


@pytest.fixture
def book(shell):
    made = "*.rsf*", "*.sgy", "*.vaps", "*.png", "*.vpl", "*.md"
    built = shutil.ignore_patterns(*made, ".sconsign*", "Fig")
    return shutil.copytree(BOOK, shell.folder / "book", ignore=built)
