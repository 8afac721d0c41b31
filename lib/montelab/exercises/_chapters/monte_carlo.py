"""Checks for the chapter on Monte Carlo integration."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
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
    expect_estimate,
    expect_proportion,
    expect_scaling,
    expect_value,
    forbids,
    number,
    numbers,
    parts,
    unlikely,
)


def _runs(answer: Any, *arguments: Any, runs: int, what: str) -> Floats:
    return np.array([number(call(answer, *arguments), what) for _ in range(runs)])


@exercise("monte-carlo-pi", USES_RNG)
def _pi(answer: Any, rng: Generator) -> str:
    small, n, runs = 50, int(rng.integers(80, 100)) * 100, 16
    few = _runs(answer, small, rng, runs=40, what="The estimate")
    many = _runs(answer, n, rng, runs=runs, what="The estimate")
    slips = {
        "That is the share of hits, which estimates π/4.": math.pi / 4,
        "That is the number of hits, not an area.": n * math.pi / 4,
        "That counts the misses: turn the inequality round.": 4 - math.pi,
    }
    error = math.sqrt(math.pi * (4 - math.pi) / (n * runs))
    ask = "Has each point two coordinates drawn separately, and is it tested against a circle?"
    what = f"Over {runs} runs of {n:,} points, the mean estimate"
    expect_estimate(many.mean(), math.pi, error, what, slips=slips, ask=ask)
    expect_scaling(few, many, "n", (small, n))
    return f"{runs} runs of {n:,} points average {many.mean():.4f}."


def _integrals(answer: Any, *arguments: Any, runs: int) -> Floats:
    pairs = [parts(call(answer, *arguments), "estimate", "standard error") for _ in range(runs)]
    return numbers(pairs, "The results", (runs, 2)).T


def _expect_integral(answer: Any, g: Any, a: float, b: float, n: int, rng: Generator) -> Floats:
    """Estimates of the integral of np.sqrt or np.square, whose errors must match their spread."""
    runs, power = 200, math.log2(g(2))
    integral, of_square = ((b**p - a**p) / p for p in (power + 1, 2 * power + 1))
    error = math.sqrt(((b - a) * of_square - integral**2) / n)
    values, errors = _integrals(answer, g, a, b, n, rng, runs=runs)
    expect_estimate(
        values.mean(),
        integral,
        error / math.sqrt(runs),
        f"Over {runs} runs, the mean estimate",
        slips={"That is the mean height of g: multiply by b - a.": integral / (b - a)},
        ask="Are the points drawn on [a, b], and does the width of that interval count?",
    )
    spread, reported = values.std(ddof=1), errors.mean()
    squares = (runs - 1) * (spread / reported) ** 2 if reported > 0 else math.inf
    tails = stats.chi2.cdf(squares, runs - 1), stats.chi2.sf(squares, runs - 1)
    if unlikely(2 * min(tails), approximate=True):
        slips = {
            "The factor b - a is missing from the error.": error / (b - a),
            "That is the spread of one term, not of their mean.": error * math.sqrt(n),
            "That is the variance of the estimate: take its square root.": error**2,
            "That is the half-width of a 95% interval, not one standard error.": 1.96 * error,
        }
        ask = "Is it the error of the very terms that you average?"
        raise Wrong(
            f"You report a standard error of {reported:.3g}, but over {runs} runs your estimate "
            f"has a standard deviation of {spread:.3g}. "
            + advice(slips, lambda slip: abs(reported / slip - 1) < 0.03, ask)
        )
    return values


@exercise("monte-carlo-integrate", USES_RNG, forbids("montelab.integration"))
def _integrate(answer: Any, rng: Generator) -> str:
    end = round(rng.uniform(3.5, 4.5), 1)
    few = _expect_integral(answer, np.sqrt, 1.0, end, 50, rng)
    _expect_integral(answer, np.square, -2.0, 3.0, 150, rng)
    many, _ = _integrals(answer, np.sqrt, 1.0, end, 5000, rng, runs=12)
    expect_scaling(few, many, "n", (50, 5000))
    return "Both integrals are right, and the standard errors match the spread from run to run."


@exercise("monte-carlo-interval", forbids("montelab.integration"))
def _interval(answer: Any, rng: Generator) -> str:
    for values in (rng.gamma(2, 3, 2500), rng.normal(-40, 0.2, 6000)):
        low, high = numbers(parts(call(answer, values), "low", "high"), "The interval", (2,))
        spread, root = values.std(ddof=1), math.sqrt(values.size)
        slips = {
            "That is the spread of one draw: divide by √n.": 1.96 * spread,
            "Divide by the square root of n, not by n.": 1.96 * spread / root**2,
            "That is one standard error: 95% takes 1.96 of them.": spread / root,
            "Use the standard deviation, not the variance.": 1.96 * spread**2 / root,
            "That leaves 5% in each tail: use the quantile at 0.975.": 1.645 * spread / root,
            "That range holds 95% of the draws, and we want an interval for their mean.": (
                np.ptp(np.quantile(values, [0.025, 0.975])) / 2
            ),
            "Return the lower end first.": -1.96 * spread / root,
        }
        # The tolerance admits Student's quantile, and n for n - 1.
        half_width = 1.96 * spread / root
        ask = "Which quantile do you use, and what does it multiply?"
        expect_close(
            (high - low) / 2, half_width, "The half-width", rtol=2e-3, slips=slips, ask=ask
        )
        slips = {"That is the median of the draws, not their mean.": np.median(values)}
        expect_close((high + low) / 2, values.mean(), "The centre", slips=slips)
    return "The centre and the half-width are right on two samples."


def _beams_exceed(limit: float) -> tuple[float, dict[str, float]]:
    """The probability that two beams bend by more than `limit`, and those that slips give."""
    z, weights = np.polynomial.hermite_e.hermegauss(24)
    weights, stiffness = weights / weights.sum(), 275 * np.exp(0.2 * z)

    def chance(total: Floats) -> float:
        given = stats.norm.sf(np.log(limit * total / 2000) / 0.25)
        return float(weights @ np.broadcast_to(given, (z.size, z.size)) @ weights)

    first, second = stiffness[:, None], stiffness[None, :]
    truth = chance(first + second)
    return truth, {
        "That is the share if both beams get the same stiffness.": chance(2 * first),
        "That is the share for one beam alone.": chance(first),
        "That is the share that stay within the limit.": 1 - truth,
    }


@exercise("monte-carlo-two-beams", USES_RNG)
def _two_beams(answer: Any, rng: Generator) -> str:
    # Sizes that are prime show whether they were used.
    for limit, n in [(3.2, 503), (round(rng.uniform(5.5, 6), 2), 30_011)]:
        result = parts(call(answer, limit, n, rng), "share", "standard error")
        share, error = numbers(result, "The result", (2,))
        ask = "Do you simulate that many, and return the share first, without rounding it?"
        hits = count_of(share, n, "The share", "pairs", ask=ask)
        truth, slips = _beams_exceed(limit)
        ask = "Has each pair one load and two stiffnesses, with the laws of `deflections`?"
        expect_proportion(hits, n, truth, "The share", slips=slips, ask=ask)
        want = math.sqrt(share * (1 - share) / n)
        slips = {
            "That is the spread of one indicator: divide by √n.": want * math.sqrt(n),
            "That is the variance of the share: take its square root.": want**2,
            "That is the half-width of a 95% interval, not one standard error.": 1.96 * want,
        }
        # The tolerance admits n for n - 1.
        ask = "Is it the error of the very zeros and ones that you average?"
        expect_close(error, want, "The standard error", rtol=2e-3, slips=slips, ask=ask)
    return "The shares and their standard errors are right for two limits."


@exercise("monte-carlo-coverage", USES_RNG)
def _coverage(answer: Any, rng: Generator) -> str:
    def covered(law: Any, n: int, repetitions: int) -> int:
        share = number(call(answer, law, n, repetitions, rng), "The coverage")
        ask = "Do you draw that many, and return the share without rounding it?"
        return count_of(share, repetitions, "The coverage", "samples", ask=ask)

    def within(z: float) -> float:
        return float(1 - 2 * stats.t.sf(z, 1))

    # Numbers of repetitions that are prime show whether they were used.
    normal = stats.norm(int(rng.integers(2, 9)), 2)
    covered(normal, 2, 53)
    ddof = "In so small a sample n - 1 matters: use ddof=1."
    slips = {
        ddof: within(1.96 * 0.5**0.5),
        "That is the level itself, as if the law's own standard deviation, or Student's "
        "quantile, were used.": 0.95,
    }
    ask = (
        "Do the samples come from the law that is given? Has each its own interval, with the 1.96 "
        "and the division by √n, and are both ends tested?"
    )
    what = "For 2 normal draws, the coverage"
    expect_proportion(covered(normal, 2, 809), 809, within(1.96), what, slips=slips, ask=ask)

    def chance(p: float, ones: range) -> float:
        return float(stats.binom.pmf(ones, 10, p).sum())

    # Of ten zeros and ones, the interval covers for these numbers of ones. Each law is near a jump
    # in the coverage, or far from normal, so that few samples show a mistake.
    for p, ones, repetitions, slips in [
        (0.05, range(1, 4), 101, {}),
        (0.29, range(1, 7), 401, {ddof: chance(0.29, range(2, 6))}),
        (0.3, range(2, 7), 503, {}),
    ]:
        count = covered(stats.bernoulli(p), 10, repetitions)
        what = "For 10 zeros and ones, the coverage"
        expect_proportion(count, repetitions, chance(p, ones), what, slips=slips, ask=ask)
    return "The coverages agree with the exact ones, for a normal law and a skewed one."


@exercise("monte-carlo-sample-size")
def _sample_size(answer: Any, rng: Generator) -> str:
    def draws(p: float) -> float:
        return math.ceil((stats.norm.ppf(p) * 2.5 / 0.01) ** 2)

    slips = {
        "That gives a 95% interval.": draws(0.975),
        "That leaves 1% in each tail, and a 99% interval leaves 0.5%.": draws(0.99),
        "That is √n: square it.": math.sqrt(draws(0.995)),
        "0.01 mm is the half-width, not the whole width.": 4 * draws(0.995),
    }
    # The tolerance admits a quantile rounded to 2.58.
    ask = "Which quantile does a 99% interval take, and have you kept three digits of it?"
    expect_value(answer, draws(0.995), "The number of draws", rtol=5e-3, slips=slips, ask=ask)
    return "That is the number, to within the rounding of the quantile."


@exercise("monte-carlo-ball", USES_RNG)
def _ball(answer: Any, rng: Generator) -> str:
    small, n, runs = 30, 3000, 12
    few = _runs(answer, 3, small, rng, runs=40, what="The volume")
    other = int(rng.integers(4, 6))
    for d in (other, 3):
        volume = math.pi ** (d / 2) / math.gamma(d / 2 + 1)
        many = _runs(answer, d, n, rng, runs=runs, what="The volume")
        expect_estimate(
            many.mean(),
            volume,
            math.sqrt(volume * (2**d - volume) / (n * runs)),
            f"Over {runs} runs in dimension {d}, the mean estimate",
            slips={
                "That is the share of hits: the cube's volume is missing.": volume / 2**d,
                "That takes the cube's volume to be 2*d.": volume * 2 * d / 2**d,
            },
            ask="Does the test for a hit use all d coordinates, and what is the cube's volume?",
        )
    expect_scaling(few, many, "n", (small, n))
    return f"The volumes in dimensions 3 and {other} are right."
