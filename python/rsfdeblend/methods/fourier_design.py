"""The windows of Fourier shrinkage for one gather."""

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.errors import InputError
from rsfdeblend.filters.denoised import Prior
from rsfdeblend.filters.fourier import MOST_AXES, WIDEST, FourierShrinkage
from rsfdeblend.methods.model_space import ModelSpace
from rsfdeblend.methods.windowed import FilterDesign, time_window, trace_window

_WIDTH = {1: 24, 2: 16, 3: 8}  # traces per window on each axis, by the number of axes
_NARROW = 8  # cells, with margins, of an axis of sources; its windows are no wider


def fourier_design(
    record: Record,
    space: ModelSpace,
    *,
    window: tuple[int, ...] | None = None,
    band: tuple[float, float] = (0.0, 0.5),
    statics: bool = True,
    flatten: bool | None = None,
    seed: int = 0,
    prior: Prior | None = None,
) -> FilterDesign:
    """Without `flatten`, the `space` decides."""
    grid = space.grid(prior is None or prior.margins)
    if len(grid.shape) > MOST_AXES:
        raise InputError(f"at most {MOST_AXES} axes can be coherent; name them with along=")
    length = time_window(record, window, len(grid.shape), space.ratio)
    widths = trace_window(space, space.axes, window, _WIDTH[len(grid.shape)])
    if (
        len(grid.shape) == 2
        and len(window or ()) < 2
        and min(grid.shape) <= _NARROW < max(grid.shape)
    ):
        widths = tuple(_WIDTH[1] if n > _NARROW else 4 if n <= 4 else _NARROW for n in grid.shape)
    if max(widths) > WIDEST:
        raise InputError(f"window= may have at most {WIDEST} traces on an axis")
    even = tuple(n + n % 2 for n in widths)
    return FilterDesign(
        space, grid, FourierShrinkage(grid, even), length, band, seed, fourier_width=even[0],
        statics=statics, flatten=space.flattens if flatten is None else flatten, prior=prior,
    )  # fmt: skip
