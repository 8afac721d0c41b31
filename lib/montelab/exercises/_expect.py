"""Comparisons that involve no chance. Each raises Wrong with a message that says what is off.

`slips` maps a diagnosis to what that mistake would give. It is told only if the answer matches it
and no other. Otherwise the student gets `ask`: a question that asserts no cause, and gives no
formula away.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from montelab._core.types import Floats
from montelab.exercises._answer import Wrong, number, numbers

UNKNOWN_CAUSE = "The result does not show the cause."


def advice(
    slips: Mapping[str, Any] | None, matches: Callable[[Any], bool], ask: str, pattern: str = ""
) -> str:
    """The one slip that the answer shows; or else any pattern in its errors, and the question."""
    shown = [text for text, result in (slips or {}).items() if matches(result)]
    if len(shown) == 1:
        return shown[0]
    return f"{pattern or UNKNOWN_CAUSE} {ask}" if ask else pattern


def expect_close(
    got: Any,
    want: ArrayLike,
    what: str,
    *,
    rtol: float = 1e-6,
    atol: float = 1e-9,
    slips: Mapping[str, ArrayLike] | None = None,
    ask: str = "",
) -> None:
    """A number or an array, for one of several inputs. For tiny values, set `atol` to 0."""
    expected = np.asarray(want, dtype=float)
    actual = numbers(got, what, expected.shape)

    def matches(result: ArrayLike) -> bool:
        fits = np.shape(result) in (actual.shape, ())
        return fits and np.allclose(actual, np.asarray(result, float), rtol=rtol, atol=atol)

    if matches(expected):
        return
    off = ~np.isclose(actual, expected, rtol=rtol, atol=atol)
    where = np.argwhere(off)[0].tolist()
    place = f", at index {where}," if where else ""
    found, wanted = _told_apart(actual[*where], expected[*where])
    share = f" {off.sum():,} of the {off.size:,} entries differ." if off.size > 1 else ""
    rounding = _rounding(actual, expected, max(rtol, 1e-12))
    why = rounding or advice(slips, matches, ask, _pattern(actual, expected, matches))
    raise Wrong(f"{what}{place} is {found}, and should be {wanted}.{share} {why}".strip())


def expect_value(
    got: Any,
    want: float,
    what: str,
    *,
    rtol: float = 1e-6,
    slips: Mapping[str, float] | None = None,
    ask: str = "",
) -> None:
    """A number that is the whole answer to an exercise, so the message never gives it away."""
    if callable(got):
        raise Wrong("This exercise asks for a number, but got a function. Give check its result.")
    value = number(got, what)

    def matches(result: float) -> bool:
        return abs(value - result) <= rtol * abs(result)

    if not matches(want):
        side = "small" if value < want else "large"
        rounded = _rounding(np.array(value), np.array(want), rtol)
        why = advice(slips, matches, ask) if not rounded else "It is near, but rounded too much."
        raise Wrong(f"{what}, {value:.8g}, is too {side}. {why}".strip())


def _told_apart(found: float, wanted: float) -> tuple[str, str]:
    """Two numbers, with no more digits of the right one than it takes to see that they differ."""
    digits = next((d for d in range(3, 17) if f"{found:.{d}g}" != f"{wanted:.{d}g}"), 17)
    digits = max(digits, len(f"{abs(wanted):.0f}") if abs(wanted) < 1e9 else 0)
    short = f"{wanted:.{digits}g}"
    about = "" if math.isclose(float(short), wanted, rel_tol=1e-12) else "about "
    return f"{found:.{max(digits, 8)}g}", about + short


def _rounding(actual: Floats, expected: Floats, rtol: float) -> str:
    """A sentence if the result is the right one, rounded. One digit is too few to show that."""
    scale = np.abs(expected).max()
    for decimals in range(16):
        unit = 10.0**-decimals
        on_grid = np.allclose(actual, actual.round(decimals), rtol=1e-13, atol=0)
        if on_grid and np.allclose(actual, expected, rtol=rtol / 100, atol=unit / 2):
            if scale < 5 * unit:
                return ""
            to = f"{decimals} decimal{'s' * (decimals > 1)}" if decimals else "a whole number"
            return f"That fits the right result rounded to {to}. Keep all the digits."
    return ""


def _pattern(actual: Floats, expected: Floats, matches: Callable[[Any], bool]) -> str:
    """What can be said of the errors without knowing their cause."""
    if matches(-expected):
        return "Only the sign is wrong."
    if actual.ndim == 2 and matches(expected.T):
        return "That is the transpose of the right matrix."
    if actual.ndim == 1 and matches(expected[::-1]):
        return "Those are the right values, in the reverse order."
    short = np.allclose(actual, actual.round(5), rtol=1e-12, atol=0) and np.any(actual % 1)
    exact = np.allclose(expected, expected.round(5), rtol=1e-12, atol=0)
    if np.allclose(actual, expected, rtol=0.03 if short and not exact else 1e-4, atol=0):
        return "It is close. Is a value or a constant rounded on the way?"
    if np.unique(expected).size > 2:
        factor, shift = np.sum(actual * expected) / np.sum(expected**2), np.mean(actual - expected)
        if np.ptp(actual) == 0:
            return "All your entries are equal."
        if matches(factor * expected):
            return f"Every entry is about {factor:.3g} times what it should be."
        if matches(expected + shift):
            return f"Every entry is off by the same amount, about {shift:+.3g}."
    return ""
