"""Stands between the iteration and the caller's denoiser."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rsfdeblend.api.running import ForTheCaller
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError


def guarded(denoiser: object) -> Callable[[Samples, float], Samples]:
    """One that returns finite float32 samples in its argument's shape, or ends the whole run."""
    if not callable(denoiser):
        raise InputError("denoiser= must be a function, which takes (gather, level)")
    errors = np.geterr()  # the solvers silence some

    def denoise(gather: Samples, level: float) -> Samples:
        shape = gather.shape  # the function may change even that

        def failure(what: str, cause: Exception | None = None) -> ForTheCaller:
            error = InputError(
                f"denoiser={_name_of(denoiser)}, given shape {shape} and level {level:.3g}, {what}"
            )
            error.__cause__ = cause
            return ForTheCaller(error)

        try:
            with np.errstate(**errors):
                returned = denoiser(gather, level)
        except Exception as error:
            raise failure(f"raised {_in_a_line(error)}", error) from None
        if returned is None:
            raise failure("returned None; return the denoised gather")
        try:
            clean = _as_array(returned)
        except Exception as error:
            what = f"returned a {type(returned).__name__} that is no array ({_in_a_line(error)})"
            raise failure(what, error) from None
        if clean.dtype.kind not in "fiu":
            kind = "complex numbers" if clean.dtype.kind == "c" else f"values of type {clean.dtype}"
            raise failure(f"returned {kind}; return real samples")
        if clean.shape != shape:
            raise failure(f"returned shape {clean.shape}; return the shape that it is given")
        with np.errstate(over="ignore"):
            clean = clean.astype(np.float32, copy=False)
        if not np.isfinite(clean).all():
            raise failure("returned NaN or infinity; mind that a gather may have silent parts")
        return np.asarray(clean)

    return denoise


def _as_array(returned: Any) -> Any:
    if hasattr(returned, "detach"):  # a tensor, which may have a gradient, or be on a GPU
        returned = returned.detach().cpu()
        returned = returned.float() if returned.is_floating_point() else returned
        return returned.numpy()
    if np.ma.is_masked(returned):
        return returned.astype(np.float32).filled(np.nan)
    return np.asarray(returned)


def _name_of(function: object) -> str:
    if isinstance(function, partial):
        return _name_of(function.func)
    return str(getattr(function, "__name__", type(function).__name__))


def _in_a_line(error: Exception) -> str:
    return ": ".join([type(error).__name__, *str(error).splitlines()[:1]])
