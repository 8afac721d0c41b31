"""Checks for the chapter on simulating a statistic."""

import math
from itertools import combinations
from typing import Any

import numpy as np
from numpy.random import Generator, Philox
from scipy import stats

from montelab._core.types import Floats
from montelab.exercises._kit import (
    USES_RNG,
    Wrong,
    advice,
    call,
    count_of,
    exercise,
    expect_close,
    expect_independent,
    expect_law,
    expect_value,
    forbids,
    number,
    numbers,
    parts,
    unlikely,
)

_BY_HAND = forbids("montelab.simulation")


@exercise("simulating-a-statistic-range", USES_RNG, _BY_HAND)
def _range(answer: Any, rng: Generator) -> str:
    numbers(call(answer, 3, 5, rng), "The result", (5,))
    for n, k in [(2, 4000), (int(rng.integers(5, 10)), 2000)]:
        values = numbers(call(answer, n, k, rng), "The result", (k,))
        slips = {"That is the law of the largest value, not of the range.": stats.beta(n, 1)}
        ask = "Do the largest and the smallest value come from the same n uniform draws?"
        expect_law(values, stats.beta(n - 1, 2), f"The range for n = {n}", slips=slips, ask=ask)
        expect_independent(values, "The result")
    return "Both simulated laws agree with the exact ones."


@exercise("simulating-a-statistic-runs")
def _runs(answer: Any, rng: Generator) -> str:
    unit = 1 / (2 * 0.005**2)
    slips = {
        "That is for 95%.": math.log(40) * unit,
        "That bounds the error on one side only, and it can have either sign.": (
            math.log(100) * unit
        ),
        "That takes α to be 0.99, but α is the probability of failure.": math.log(2 / 0.99) * unit,
        "A factor is missing from the denominator.": 2 * math.log(200) * unit,
        "That uses the logarithm to base 10, not the natural one.": math.log10(200) * unit,
    }
    least, ask = math.log(200) * unit, "What are ε and α here, and which of them is squared?"
    expect_value(answer, math.ceil(least), "The number", rtol=1e-3, slips=slips, ask=ask)
    if number(answer, "The number") < least - 0.1:
        raise Wrong("That is a little short of what the bound asks for: round up.")
    return "That many runs will do, whatever the statistic."


def _covering(theta: float, n: int, spread_at: float | Floats, z: float = 1.96) -> Floats:
    """The chance of each count, or 0 for one that is more than z standard errors from theta."""
    counts = np.arange(n + 1)
    near = np.abs(counts / n - theta) <= z * np.sqrt(spread_at * (1 - spread_at) / n)
    return np.where(near, stats.binom.pmf(counts, n, theta), 0)


@exercise("simulating-a-statistic-wilson")
def _wilson(answer: Any, rng: Generator) -> str:
    cases = [(0.1, 5), (0.02, 40), (0.9, 12), (0.5, 91)]
    while len(cases) < 6:
        theta, n = int(rng.integers(5, 96)) / 100, int(rng.integers(15, 80))
        # No count may be so near the edge that the rounding of 1.96 decides.
        if np.all(_covering(theta, n, theta, 1.959) == _covering(theta, n, theta, 1.961)):
            cases.append((theta, n))
    for theta, n in cases:
        terms = _covering(theta, n, theta)
        slips = {
            "That is the coverage of Wald's interval, whose standard error is at the estimate.": (
                _covering(theta, n, np.arange(n + 1) / n).sum()
            ),
            "That leaves out the count 0.": terms[1:].sum(),
            "That leaves out the count n.": terms[:-1].sum(),
            "That is for the chapter's 40 parts, not for the n that is given.": (
                _covering(theta, 40, theta).sum()
            ),
        }
        what = f"For θ = {theta} and n = {n}, the coverage"
        ask = "Which counts satisfy the inequality, and what is the exact chance of each?"
        expect_close(call(answer, theta, n), terms.sum(), what, slips=slips, ask=ask)
    return "The six coverages are exact."


@exercise("simulating-a-statistic-lower-pvalue", _BY_HAND)
def _lower_pvalue(answer: Any, rng: Generator) -> str:
    few = np.array([3.0, 2, 4, 1, 2, 4, 3, 5, 2, 4, 3])
    many = rng.normal(0, 1, rng.integers(150, 250)).round(2)
    cases = [(2.0, few), (0.5, few), (5.0, few), (many[0], many), (many[1] - 0.001, many)]
    for observed, simulated in cases:
        k, count, below = simulated.size, sum(simulated <= observed), sum(simulated < observed)
        slips = {
            "That is the plain share, which leaves out the observation itself.": count / k,
            "That counts the observation in the numerator only.": (1 + count) / k,
            "That counts the observation in the denominator only.": count / (k + 1),
            "That leaves out the ties, which count as extreme.": (1 + below) / (k + 1),
            "That is the upper tail.": (1 + k - below) / (k + 1),
            "That is 1 less the upper p-value, which leaves out the observation and its ties.": (
                below / (k + 1)
            ),
        }
        what = f"With {count} of {k} simulated values at or below the observed one, the p-value"
        ask = "Which values are at least as extreme as the observed one, and is it one of them?"
        got = call(answer, observed, simulated)
        expect_close(got, (1 + count) / (k + 1), what, slips=slips, ask=ask)
    return "The p-values are right, with ties and at both ends."


def _split_shares(x: np.ndarray, y: np.ndarray) -> tuple[float, dict[str, Any]]:
    """The share of all splits that reach the observed difference, and what slips make of it."""
    if x.min() > y.max() and x.size + y.size > 12:  # too many splits to list
        return 1 / math.comb(x.size + y.size, x.size), {}
    totals = np.sum(list(combinations([*x, *y], x.size)), axis=1)
    centre = totals.mean()
    return float(np.mean(totals >= x.sum())), {
        "That leaves out the splits that tie with the real one.": np.mean(totals > x.sum()),
        "That is the lower tail.": np.mean(totals <= x.sum()),
        "That counts large differences of either sign.": (
            np.mean(np.abs(totals - centre) >= abs(x.sum() - centre) - 1e-9)
        ),
    }


def _expect_shuffles(got: Any, x: np.ndarray, y: np.ndarray, k: int) -> None:
    pvalue = number(got, "The p-value")
    reached = round(pvalue * (k + 1)) - 1
    if not (0 <= reached <= k and math.isclose(pvalue, (1 + reached) / (k + 1), rel_tol=1e-6)):
        raise Wrong(
            f"The p-value is {pvalue:.6g}, which is not one of 1/{k + 1}, 2/{k + 1}, ..., 1. "
            "Do you draw k splits, and count the real one with them, above and below the line?"
        )

    def chance(share: float) -> float:
        law = stats.binom(k, share)
        return float(2 * min(law.cdf(reached), law.sf(reached - 1)))

    share, slips = _split_shares(x, y)
    if unlikely(chance(share)):
        ask = "Does each split use every pooled value once, in groups of the sizes of x and y?"
        raise Wrong(
            f"The p-value is {pvalue:.3g}, and should be near {(1 + k * share) / (k + 1):.2g}. "
            + advice(slips, lambda slip: chance(slip) > 1e-4, ask)
        )


@exercise(
    "simulating-a-statistic-shuffle",
    USES_RNG,
    forbids("montelab.simulation", "scipy.stats.permutation_test"),
)
def _shuffle(answer: Any, rng: Generator) -> str:
    # Each k + 1 is prime, so the p-value shows whether k was used.
    for x, y, k in [
        (np.array([2, 1, 2]), np.array([1, 1, 2, 1]), 210),
        (np.array([9, 8]), np.array([1, 2]), 1200),  # draws with replacement seldom reach this
        (np.array([3, 40, 4, 2, 5, 1]), np.array([6, 0]), 600),
        (rng.integers(3, 23, 5), rng.integers(0, 20, 7), 306),
        (rng.integers(50, 60, 20), rng.integers(0, 10, 25), 18),
    ]:
        _expect_shuffles(call(answer, x.copy(), y.copy(), k, rng), x, y, k)
    return "The five p-values agree with the shares of all the splits."


@exercise("simulating-a-statistic-band", _BY_HAND)
def _band(answer: Any, rng: Generator) -> str:
    tied = rng.permutation(np.repeat([0.0, 1, 2, 2, 3, 4, 6], 20))
    drawn = rng.normal(0, 2, rng.integers(300, 500)).round(1)
    for values, x, alpha in [
        (tied, np.array([-1, 0, 1.5, 2, 4, 6, 9]), 0.05),
        (drawn, np.append(drawn[:5], rng.normal(0, 2, 5).round(2)), rng.integers(10, 30) / 100),
    ]:
        k = values.size
        centre, strict = (np.mean(test(values, x[:, None]), 1) for test in (np.less_equal, np.less))
        reach, one_sided, swapped = np.sqrt(np.log([2 / alpha, 1 / alpha, 2 / (1 - alpha)]) / 2 / k)
        usual = math.sqrt(math.log(2 / 0.05) / 2 / k)
        unsorted = np.searchsorted(values, x, side="right") / k
        limits = parts(call(answer, values, x, alpha), "lower", "upper")
        for got, sign, name in zip(limits, (-1, 1), ("lower", "upper"), strict=True):
            unclipped = {
                "That leaves out the values equal to x.": strict + sign * reach,
                "That ε bounds the error on one side only.": centre + sign * one_sided,
                "That uses ε² for ε.": centre + sign * reach**2,
                "That is the other limit: return the lower one first.": centre - sign * reach,
                "That takes alpha for the confidence, but it is the probability of failure.": (
                    centre + sign * swapped
                ),
                "That searches the values as if they came sorted.": unsorted + sign * reach,
                "That is for alpha = 0.05, not for the alpha that is given.": centre + sign * usual,
                "That is for x in sorted order: keep its own.": np.sort(centre) + sign * reach,
            }
            slips = {text: limit.clip(0, 1) for text, limit in unclipped.items()}
            slips["Keep the limits within [0, 1]."] = centre + sign * reach
            want = np.clip(centre + sign * reach, 0, 1)
            ask = "What is the centre of the band at x, and which k sets its half-width?"
            expect_close(got, want, f"The {name} limit", slips=slips, ask=ask)
    return "Both limits are right, at ties and in the tails."


def _rejections(answer: Any, mean: float, n: int, k: int, seed: int) -> tuple[int, float]:
    """How many of k runs the answer rejects, and how many random numbers it takes for each."""
    bits = Philox(seed)  # it counts its numbers, four at a time
    share = number(call(answer, mean, n, k, Generator(bits)), "The power")
    ask = "Do you make that many, and return the share without rounding it?"
    hits = count_of(share, k, "The power", "runs", ask=ask)
    return hits, 4 * int(bits.state["state"]["counter"][0]) / k


def _exact_power(mean: float, n: int, k: int, level: float = 0.05) -> tuple[float, float]:
    """The power, and the standard error of an estimate from k runs and k more."""
    null, other = stats.gamma(n), stats.gamma(n, scale=mean)  # the laws of the sum
    critical = null.isf(level)
    power = other.sf(critical)
    # The error of the simulated critical value adds to that of the count.
    slope = other.pdf(critical) / null.pdf(critical)
    return power, math.sqrt((power * (1 - power) + slope**2 * level * (1 - level)) / k)


def _power_pvalue(count: int, mean: float, n: int, k: int) -> float:
    """For the count of rejections. A simulated critical value has a true level of beta law.

    Each tail takes the rank that favours the answer, among the conventions for a quantile.
    """
    levels, tails = np.linspace(0.0005, 0.2, 2000), []
    powers = stats.gamma.sf(stats.gamma.isf(levels, n), n, scale=mean)
    for rank, tail in [
        (0.05 * k - 1, stats.binom.cdf(count, k, powers)),
        (0.05 * k + 2, stats.binom.sf(count - 1, k, powers)),
    ]:
        tails.append(np.average(tail, weights=stats.beta.pdf(levels, rank, k + 1 - rank)))
    return 2 * min(tails)


def _expect_power(hits: int, mean: float, n: int, k: int) -> None:
    power, error = _exact_power(mean, n, k)
    if unlikely(_power_pvalue(hits, mean, n, k)):
        got = hits / k
        slips = {
            "That is near the level, as if all runs came from one law.": _exact_power(1, n, k),
            "That fits a 97.5% point, but the test is one-sided.": _exact_power(mean, n, k, 0.025),
            "That fits times whose rate, not whose mean, is the one given.": (
                _exact_power(1 / mean, n, k)
            ),
            "That fits the chance of not rejecting.": (1 - power, error),
        }
        ask = "Is the critical value a quantile of means that are simulated under the hypothesis?"
        raise Wrong(
            f"For mean {mean} and n = {n}, the power is {got:.4g}, and should be near "
            f"{power:.3g}. Chance alone moves it by about {error:.2g}. "
            + advice(slips, lambda slip: abs(got - slip[0]) < 3 * slip[1], ask)
        )


def _replays(hits: int, mean: float, k: int, seed: int) -> bool:
    """For n = 1: whether one of the usual ways to draw the times gives this count from the seed."""
    u, rank = Generator(Philox(seed)).random(2 * k), int(0.95 * k)
    for times in (Generator(Philox(seed)).exponential(size=2 * k), -np.log(u), -np.log1p(-u)):
        for null, other in (times.reshape(2, k), times.reshape(k, 2).T):
            most, least = np.sum(mean * other > np.sort(null)[[rank - 2, rank + 2], None], axis=1)
            if least <= hits <= most:
                return True
    return False


@exercise("simulating-a-statistic-power", USES_RNG)
def _power(answer: Any, rng: Generator) -> str:
    # Numbers of runs that are prime show whether they were used.
    mean, n = round(rng.uniform(3.8, 4.2), 2), int(rng.integers(2, 4))
    seeds = rng.integers(2**32, size=5).tolist()
    _, few = _rejections(answer, mean, n, 29, seeds[0])
    hits, many = _rejections(answer, mean, n, 503, seeds[1])
    if many >= 1 and few > 1.8 * many:
        raise Wrong(
            f"For each of its k runs, your code takes about {few:,.0f} random numbers when k = 29, "
            f"and {many:,.0f} when k = 503. Does k set the size of both sets of runs?"
        )
    _expect_power(hits, mean, n, 503)
    # A single time is far from normal. A short run or a replay clears nearly every right answer.
    mean = round(rng.uniform(1.3, 1.6), 2)
    if not _replays(_rejections(answer, mean, 1, 1009, seeds[2])[0], mean, 1009, seeds[2]):
        power, error = _exact_power(mean, 1, 5003)
        if abs(_rejections(answer, mean, 1, 5003, seeds[3])[0] / 5003 - power) > 2.6 * error:
            _expect_power(_rejections(answer, mean, 1, 15_013, seeds[4])[0], mean, 1, 15_013)
    return "Both powers agree with the exact ones, from the gamma law."
