"""The quality of a separation, from arrays or files."""

from rsfdeblend.api.dataset import as_dataset
from rsfdeblend.api.sources import Source
from rsfdeblend.quality import measures


def quality_db(truth: Source, estimate: Source) -> float:
    """The signal-to-error ratio 10 log10(|truth|^2 / |truth - estimate|^2), in dB.

    This is Q of Cheng (2017), equation 3.14. Each may be an array, an RSF path or an m8r file.
    """
    return measures.quality_db(as_dataset(truth, "the truth"), as_dataset(estimate, "the estimate"))
