"""The examples of the page on priors run and separate. The network needs PyTorch."""

import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs/guides/own-prior.md").read_text()
CLASSICAL, NETWORK = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


def curves(code):
    made = {}
    exec(code, made)
    return made["curves"]


def test_the_classical_prior_separates():
    snr = curves(CLASSICAL)["cosines"]
    assert snr[0] < 10
    assert snr[-1] > 35


@pytest.mark.slow
def test_the_network_separates():
    pytest.importorskip("torch")
    assert curves(CLASSICAL + NETWORK)["network"][-1] > 35
