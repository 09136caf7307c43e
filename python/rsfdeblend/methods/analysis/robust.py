"""Measures that a few wild values cannot decide."""

import numpy as np

from rsfdeblend.arrays import Indices, Numbers, Samples

QUARTILE = 0.674  # the median size of Gaussian values, over their rms


def signed_root(traces: Samples) -> Samples:
    """Keeps a few strong arrivals from deciding how alike traces are."""
    return np.asarray(np.sign(traces) * np.sqrt(abs(traces)))


def robust_rms(values: Numbers) -> float:
    return float(np.median(abs(values))) / QUARTILE


def medians(values: Numbers, labels: Indices, count: int) -> Numbers:
    """For each of so many labels. One without values gets 0."""
    ranked, sizes = values[np.lexsort((values, labels))], np.bincount(labels, minlength=count)
    firsts, found = (np.cumsum(sizes) - sizes)[sizes > 0], np.zeros(count)
    lower, upper = (firsts + (sizes[sizes > 0] - k) // 2 for k in (1, 0))
    found[sizes > 0] = (ranked[lower] + ranked[upper]) / 2
    return found
