"""Read what a student's function returned, whatever form it takes."""

import io
import itertools
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from montelab._core import validate
from montelab._core.types import Floats
from montelab.exercises._show import show

Shape = tuple[int | None, ...]


class NotAttempted(Exception):
    """The starter has not been filled in."""


class Wrong(Exception):
    """The answer is wrong. `draw`, if given, shows how on the axes that it is handed."""

    def __init__(self, message: str, draw: Callable[[Any], object] | None = None) -> None:
        super().__init__(message)
        self._draw = draw

    def picture(self) -> bytes | None:
        """The drawing as a PNG file."""
        if self._draw is None:
            return None
        from matplotlib import rc_context
        from matplotlib.figure import Figure

        from montelab.plots import STYLE

        buffer = io.BytesIO()
        with rc_context(STYLE):
            figure = Figure(figsize=(4.8, 2.8))
            self._draw(figure.subplots())
            figure.savefig(buffer, format="png", dpi=150)
        return buffer.getvalue()


def attempted(value: Any) -> Any:
    """The value itself, unless it is, or still holds, the placeholder of a starter."""
    holder = value.values() if isinstance(value, dict) else value
    if value is None or value is Ellipsis:
        raise NotAttempted
    if isinstance(value, tuple | list | dict) and any(item is Ellipsis for item in holder):
        raise NotAttempted
    return value


def numbers(value: Any, what: str, shape: Shape | None = None) -> Floats:
    """An array of finite floats. `what` opens a sentence; None in `shape` allows any length."""
    try:
        array = validate.floats(attempted(value), what)
    except ValueError:
        raise Wrong(
            f"{what} should be made of real numbers, not {show(value)}. {_kind_off(value)}".strip()
        ) from None
    if shape == () and array.size == 1:
        array = array.reshape(())
    if shape is not None and not _fits(array.shape, shape):
        wanted = f"have shape {shape}".replace("None", "any") if shape else "be a single number"
        wanted = "be a flat array" if shape == (None,) else wanted
        found = f"has shape {array.shape}" if array.ndim else "is a single number"
        raise Wrong(f"{what} should {wanted}, but {found}. {_shape_off(array, shape)}".strip())
    if (bad := ~np.isfinite(array)).any():
        where = np.argwhere(bad)[0].tolist()
        if np.isnan(array[*where]):
            kind = "NaN"
            sources = "0/0, inf/inf or 0 * inf after an overflow, and log or sqrt of a negative"
        else:
            kind, sources = "an infinite value", "a division by 0, an overflow, and log(0)"
        raise Wrong(
            f"{what} holds {kind}{f' at index {where}' if where else ''}. "
            f"The usual sources are {sources}."
        )
    return array


def _fits(found: Shape, wanted: Shape) -> bool:
    return len(found) == len(wanted) and all(
        want in (None, got) for want, got in zip(wanted, found, strict=True)
    )


def _kind_off(value: Any) -> str:
    for field in ("value", "values", "draws", "pvalue", "probabilities"):
        if is_dataclass(value) and hasattr(value, field):
            return f"That is a whole result of the library: perhaps you want its .{field}."
    if isinstance(value, str):
        return "That is text: return the number itself."
    if isinstance(value, Iterator):
        return "That yields its values one at a time: list(...) collects them."
    if callable(value):
        return "That is a function, not its result. Are its parentheses missing?"
    if getattr(getattr(value, "dtype", None), "kind", "") == "c" or isinstance(value, complex):
        return "It is complex. If the imaginary parts are only rounding, take .real."
    return ""


def _shape_off(array: Floats, wanted: Shape) -> str:
    if len(wanted) == 1 and array.ndim == 2 and _fits(array.squeeze().shape, wanted):
        kind = "column" if array.shape[1] == 1 else "row"
        return f"That is a matrix with one {kind}: .ravel() makes it a flat array."
    if array.ndim == 2 and _fits(array.T.shape, wanted):
        return "Its rows and columns are the other way round: .T swaps them."
    if array.ndim > len(wanted) and _fits(array.squeeze().shape, wanted):
        return "It has extra axes of length 1: .squeeze() removes them."
    if None not in wanted and array.size == np.prod(np.array(wanted)):
        return "It has the right number of entries: .reshape arranges them."
    if array.ndim < len(wanted):
        return "Does a sum or a mean run over more axes than it should, or a loop return early?"
    return ""


def number(value: Any, what: str) -> float:
    """One finite float."""
    return float(numbers(value, what, ()))


def parts(value: Any, *names: str) -> tuple[Any, ...]:
    """The items of a tuple, list or array that should hold one for each name."""
    try:
        unordered = isinstance(value, str | Mapping | Set)
        items = () if unordered else tuple(itertools.islice(attempted(value), len(names) + 1))
    except TypeError:
        items = ()
    if len(items) != len(names):
        raise Wrong(
            f"The answer should be {len(names)} things, ({', '.join(names)}), "
            f"not {show(value)}. {_kind_off(value) if is_dataclass(value) else ''}".strip()
        )
    for name, item in zip(names, items, strict=True):
        if item is None:
            raise Wrong(f"In the answer, {name} is None. Does it come from print, not return?")
    return items


def count_of(share: float, n: int, what: str, things: str, *, ask: str) -> int:
    """How many of `n` things make up `share`. It must be a whole number of them."""
    if not 0 <= share <= 1:
        raise Wrong(f"{what} is {share:g}, but a share lies between 0 and 1. {ask}")
    if abs(share * n - round(share * n)) > 1e-3:
        raise Wrong(f"{what} is {share:.8g}, which no share of {n:,} {things} can be. {ask}")
    return round(share * n)
