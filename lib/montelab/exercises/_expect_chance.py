"""Statistical comparisons. `slips` and `ask` are as for the exact ones.

Every decision goes through `unlikely`, which refuses a right answer with probability at most ALPHA.
A check may make up to 99 of them, and stay under one in a million.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from montelab._core.types import Floats, Law
from montelab.exercises._answer import Wrong, number, numbers
from montelab.exercises._expect import advice
from montelab.exercises._trial import record

ALPHA = 1e-8
# A p-value that rests on the central limit theorem must be 100 times smaller, for skewness.
_MARGIN = 100
Z = float(stats.norm.isf(ALPHA / _MARGIN / 2))


def unlikely(pvalue: float, *, approximate: bool = False) -> bool:
    """Whether to refuse the answer. For a right one, P(pvalue ≤ t) must be at most t."""
    record(min(float(pvalue), 1.0))
    return not pvalue >= (ALPHA / _MARGIN if approximate else ALPHA)


def normal_pvalue(scores: ArrayLike) -> float:
    """For the largest in size of some standard normal scores, which need not be independent."""
    return float(2 * np.size(scores) * special.ndtr(-np.abs(scores).max()))


def expect_estimate(
    got: Any,
    truth: float,
    standard_error: float,
    what: str,
    *,
    slips: Mapping[str, float] | None = None,
    ask: str = "",
) -> None:
    """An estimate that is close to normal, given the true standard error of a right answer."""
    value = number(got, what)
    if unlikely(normal_pvalue((value - truth) / standard_error), approximate=True):
        # A slip that rescales the estimate rescales its noise too.
        def matches(result: float) -> bool:
            scale = abs(result / truth) if truth and result else 1
            return abs(value - result) <= min(4 * standard_error * scale, abs(value - truth) / 3)

        raise Wrong(
            f"{what} is {value:.5g}, and should be near {truth:.4g}. Chance alone moves it by "
            f"about {standard_error:.2g}. {advice(slips, matches, ask)}".strip()
        )


def expect_scaling(few: Floats, many: Floats, name: str, sizes: tuple[int, int]) -> None:
    """Repeated estimates at two values of the size `name`, whose variance must fall as 1/size.

    It catches an answer that ignores the size, given sizes 100 times apart and 20 runs of each. The
    estimates must be close to normal.
    """
    noisy, precise = np.var(few, ddof=1), np.var(many, ddof=1)
    # A right answer may gain only half as much, since small samples are not yet in their limit.
    ratio = (
        noisy / precise / (sizes[1] / sizes[0] / 2) if precise else float(bool(noisy)) * math.inf
    )
    if unlikely(stats.f.cdf(ratio, np.size(few) - 1, np.size(many) - 1), approximate=True):
        raise Wrong(
            f"From run to run, your result has a standard deviation of {noisy**0.5:.2g} with "
            f"{name} = {sizes[0]:,}, and of {precise**0.5:.2g} with {name} = {sizes[1]:,}. The "
            f"second should be about {math.sqrt(sizes[1] / sizes[0]):.0f} times smaller. "
            f"Does your function use {name}, and new draws for each term?"
        )


def expect_proportion(
    successes: int,
    trials: int,
    probability: float,
    what: str,
    *,
    slips: Mapping[str, float] | None = None,
    ask: str = "",
) -> None:
    """A binomial count, by its exact law. `what` names the proportion."""

    def pvalue(p: float) -> float:
        return 2 * min(
            stats.binom.cdf(successes, trials, p), stats.binom.sf(successes - 1, trials, p)
        )

    if unlikely(pvalue(probability)):
        raise Wrong(
            f"{what} is {successes / trials:.4g}, and should be near {probability:.3g}. "
            f"{advice(slips, lambda p: pvalue(p) > 1e-4, ask)}".strip()
        )


def expect_law(
    sample: Any, law: Law, what: str, *, slips: Mapping[str, Law] | None = None, ask: str = ""
) -> None:
    """Independent draws from a law, continuous or on the integers.

    The law needs only a `.cdf`, and a `.pmf` if it is discrete. With 20,000 draws, a gap of 0.022
    between the distribution functions is seen, and so is a missing tail of probability 0.002.
    """
    x = np.sort(numbers(sample, what, (None,)))
    if x.size == 0:
        raise Wrong(f"{what} is empty.")
    pvalue, point, included, share, probability = _worst_gap(x, law)
    if not unlikely(pvalue):
        return
    side = "at or below" if included else "below"
    if min(share, probability) > 0.9:
        side, share, probability = (
            "above" if included else "at or above",
            1 - share,
            1 - probability,
        )
    why = advice(slips, lambda other: _worst_gap(x, other)[0] > 1e-4, ask)
    raise Wrong(
        f"{what} does not have the right law: {_per_cent(share)} of the values lie {side} "
        f"{point:.4g}, and {_per_cent(probability)} should.{_moment_off(x, law)} {why}".strip(),
        lambda ax: _draw_distributions(x, law, ax),
    )


def _per_cent(share: float) -> str:
    return f"{round(100 * share, 4):.3g}%"


def _worst_gap(x: Floats, law: Law) -> tuple[float, float, bool, float, float]:
    """A p-value for sorted draws; where they fit worst, whether it counts, and both heights.

    The DKW inequality sees the middle of the law. Chernoff's bound on each side of each order
    statistic sees the tails. Twice the smaller of the two bounds is a valid p-value.
    """
    n, at = x.size, law.cdf(x)
    before = at - law.pmf(x) if hasattr(law, "pmf") else at
    shares = np.concatenate([np.searchsorted(x, x, side) for side in ("left", "right")]) / n
    heights = np.concatenate([before, at]).clip(0, 1)
    gaps, safe = np.abs(shares - heights), heights.clip(1e-9, 1 - 1e-9)
    divergences = special.rel_entr(shares, safe) + special.rel_entr(1 - shares, 1 - safe)
    middle, tails = 2 * np.exp(-2 * n * gaps.max() ** 2), 2 * n * np.exp(-n * divergences.max())
    i = int((gaps if middle <= max(tails, ALPHA) else divergences).argmax())
    return 2 * min(middle, tails), x[i % n], i >= n, shares[i], heights[i]


def _draw_distributions(ordered: Floats, law: Law, ax: Any) -> None:
    """Draw a sorted sample's distribution function beside the one that it should have."""
    from montelab.plots import BLUE, INK

    low, high = np.quantile(ordered, [0.02, 0.98])
    if hasattr(law, "ppf"):
        low, high = min(low, law.ppf(0.02)), max(high, law.ppf(0.98))
    margin = 0.1 * (high - low) or 1.0
    grid = np.linspace(low - margin, high + margin, 500)
    ax.plot(grid, np.searchsorted(ordered, grid, "right") / ordered.size, color=BLUE, label="yours")
    ax.plot(grid, law.cdf(grid), color=INK, ls="--", label="expected")
    ax.set(xlabel="$x$", ylabel="share of values up to $x$")
    ax.legend()


def _moment_off(x: Floats, law: Law) -> str:
    """A sentence on the mean or the variance, if one of them is plainly wrong."""
    if not hasattr(law, "var") or not np.isfinite(variance := law.var()):
        return ""
    if abs(x.mean() - law.mean()) > Z * np.sqrt(max(variance, x.var()) / x.size):
        return f" The mean is {x.mean():.3g}, and should be {law.mean():.3g}."
    if abs(x.var() - variance) > 0.1 * variance:
        return f" The variance is {x.var():.3g}, and should be {variance:.3g}."
    return ""


def expect_independent(sample: Any, what: str) -> None:
    """2,000 or more draws, of which none tells anything of its neighbour or of the one n/2 later.

    It catches draws that are sorted, repeated, or mirrored in pairs.
    """
    x = numbers(sample, what, (None,))
    ranks = stats.rankdata(x)
    ranks -= ranks.mean()
    lags, scores = (1, x.size // 2, (x.size + 1) // 2), []
    for lag in lags:
        for score in (ranks, np.abs(ranks) - np.abs(ranks).mean()):
            spread = np.mean(score**2) * math.sqrt(x.size - lag)
            scores.append(score[lag:] @ score[:-lag] / spread if spread > 1e-9 else 0.0)
    if unlikely(normal_pvalue(scores), approximate=True):
        lag = lags[int(np.abs(scores).argmax()) // 2]
        if np.all(np.diff(x) >= 0) or np.all(np.diff(x) <= 0):
            raise Wrong(f"{what} is sorted, so its draws are not independent.")
        raise Wrong(
            f"{what} is not made of independent draws: each is related to the one "
            f"{'after it' if lag == 1 else f'{lag:,} places later'}. Is a random number used twice?"
        )
