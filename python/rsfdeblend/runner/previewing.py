"""Looks at every gather before the first is worked on, for an output with one set of axes."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.runner.spool import overflowing_file, scratch_folder


def previewed(
    gathers: Iterator[Samples], look: Callable[[int, Samples], object]
) -> Iterator[Samples]:
    """The `gathers` again, after `look` has had the number and the samples of each.

    They wait in a temporary file, which is small beside the models that are made of them.
    """
    with ExitStack() as stack:
        held, count = stack.enter_context(overflowing_file()), 0
        for gather in gathers:
            try:
                np.save(held, gather)
            except OSError as error:
                raise InputError(
                    f"cannot keep the input in {scratch_folder()} while the model's axes are "
                    f"chosen ({error}); make room there, or set TMPDATAPATH"
                ) from None
            look(count, gather)
            count += 1
        closing = stack.pop_all()

    def again() -> Iterator[Samples]:
        with closing:
            held.seek(0)
            yield np.zeros(0, np.float32)
            for _ in range(count):
                yield np.load(held)

    replay = again()
    next(replay)  # only a generator that has begun closes its file when it is dropped
    return replay
