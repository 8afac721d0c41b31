"""Checks for the cable project. Each brings its own inputs, so no step needs an earlier one."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator, Philox
from scipy import stats

from montelab import cable
from montelab._core.types import Floats, Ints
from montelab.exercises._kit import (
    USES_RNG,
    Wrong,
    advice,
    call,
    draws_only,
    exercise,
    expect_close,
    expect_gaussian,
    forbids,
    number,
    numbers,
    parts,
    root_slips,
    soundings_file,
    unlikely,
)
from montelab.gaussian import Gaussian

_SEABED = cable.Seabed(-5, 12, 50)
_TAILS = [0.025, 0.975]
_TRIALS = 40_000  # seabeds on which a length to order is tried
_NO_CONDITION = forbids(
    "montelab.gaussian.Gaussian.condition", words="Do not use the library's `Gaussian.condition`"
)


def _between(rng: Generator, low: float, high: float) -> float:
    return round(rng.uniform(low, high), 1)


def _kernels(rng: Generator) -> list[tuple[float, float]]:
    """Two pairs (sigma2, ell), far from each other and from the project's."""
    return [
        (_between(rng, 2, 5), _between(rng, 15, 25)),
        (_between(rng, 16, 30), _between(rng, 60, 90)),
    ]


def _survey(size: int, n_observed: int, rng: Generator) -> tuple[Floats, Ints, Ints]:
    """The covariance of some uneven points, and the indices observed and unobserved."""
    x = np.cumsum(rng.uniform(5, 20, size))
    seabed = cable.Seabed(0, _between(rng, 8, 16), _between(rng, 40, 60))
    seen = np.sort([*rng.choice(size - 1, n_observed - 1, replace=False), size - 1])
    return seabed.covariance(x[:, None] - x).round(2), seen, np.setdiff1d(range(size), seen)


def _surveys(rng: Generator) -> list[tuple[Floats, Ints, Ints]]:
    return [_survey(5, 2, rng), _survey(9, 3, rng), _survey(7, 4, rng)]


def _cut(sigma: Floats, seen: Ints, hidden: Ints) -> list[Floats]:
    return [sigma[np.ix_(*pair)] for pair in ((seen, seen), (hidden, seen), (hidden, hidden))]


def _skewed_samples(rng: Generator) -> Iterator[Floats]:
    """Lengths around 525, so skewed that no normal law can stand in for them."""
    for start, shape, scale, size in [(515, 3, 2.5, 20_000), (508, 1.5, 6, 30_000)]:
        yield start + rng.uniform(0, 3) + rng.gamma(shape, scale, size + rng.integers(1000))


def _expect_covariances(got: Any, h: Any, sigma2: float, ell: float, what: str, ask: str) -> None:
    decay = np.exp(-h / ell)
    slips = {
        "That squares sigma2, which is already the variance.": sigma2**2 * decay,
        "That has the standard deviation where the variance should be.": sigma2**0.5 * decay,
        "That is the correlation: the variance is missing.": decay,
        "That grows with the distance: the exponent has the wrong sign.": sigma2 / decay,
        "That falls to nearly 0 at once. Is the distance divided by ell?": sigma2
        * np.exp(-h * ell),
        "That squares the distance in the exponent.": sigma2 * np.exp(-((h / ell) ** 2)),
        "That uses the project's 12 and 50, and not the arguments.": _SEABED.covariance(h),
        "That is the distance itself, not the covariance at that distance.": h,
    }
    expect_close(got, sigma2 * decay, what, slips=slips, ask=ask)


def _expect_quantiles(got: Any, lengths: Floats, what: str) -> None:
    centre, reach = lengths.mean(), 1.96 * lengths.std() * np.array([-1, 1])
    want = np.quantile(lengths, _TAILS)
    slips = {
        "That holds 90% of the lengths, not 95%.": np.quantile(lengths, [0.05, 0.95]),
        "Those are the points at 0.025% and 0.975%. np.percentile counts in per cent.": (
            np.percentile(lengths, _TAILS)
        ),
        "That assumes a normal law, and these lengths are skewed.": centre + reach,
        "That is the interval for E[L], not the range for L.": centre + reach / lengths.size**0.5,
        "The lower end should come first.": want[::-1],
    }
    # The tolerance admits every convention for a quantile: they differ by two ranks at most.
    nearby = np.quantile(lengths, np.add(_TAILS, np.array([[-2], [2]]) / lengths.size))
    atol = 0.05 + np.abs(nearby - want).max()
    ask = "What share of the lengths lies beyond each of your two ends?"
    expect_close(got, want, what, rtol=0, atol=atol, slips=slips, ask=ask)


def _expect_overrun(got: Any, lengths: Floats, threshold: float) -> float:
    p = float(np.mean(lengths > threshold))
    slips: dict[str, Any] = {
        "That is the chance that the cable suffices: turn the inequality round.": 1 - p,
        "That is a count, not a share of the lengths.": p * lengths.size,
        "That is a percentage, not a probability.": 100 * p,
        "That is the share above 525, not above the threshold.": np.mean(lengths > 525),
    }
    normal = stats.norm.sf(threshold, lengths.mean(), lengths.std())
    ask = "How many of the lengths exceed the threshold?"
    # The tolerance admits n for n - 1 in the variance.
    if abs(number(got, "The probability") / normal - 1) < 1e-3:
        slips["That is what a normal law gives, and these lengths are skewed."] = got
    expect_close(got, p, f"The estimate of P(L > {threshold:g})", slips=slips, ask=ask)
    return p


@exercise(
    "submarine-cable-covariance",
    forbids(
        "montelab.cable.Seabed.covariance",
        words="Do not use the library's `Seabed.covariance`, or the spare part that calls it",
    ),
)
def _covariance(answer: Any, rng: Generator) -> str:
    first, second = _kernels(rng)
    ask = "What does your function give at the distance 0, and at the distance ell?"
    for h, (sigma2, ell) in [
        (_between(rng, 5, 12), first),
        (np.array([0, *rng.uniform(5, 150, 4).round(1)]), second),
        (rng.uniform(0, 60, (3, 4)).round(1), first),
    ]:
        _expect_covariances(call(answer, h, sigma2, ell), h, sigma2, ell, "The covariance", ask)
    return "It is right on one distance, and on arrays of them."


@exercise("submarine-cable-distances")
def _distances(answer: Any, rng: Generator) -> str:
    uneven = np.cumsum([rng.integers(1, 9), rng.integers(2, 5), rng.integers(6, 20)]).astype(float)
    for x in (uneven, rng.uniform(-50, 200, 7).round(1)):
        gaps, ranks = x[:, None] - x, np.abs(np.arange(x.size)[:, None] - np.arange(x.size))
        slips = {
            "Those are the differences x[i] - x[j], and a distance is never negative.": gaps,
            "Those are the differences x[j] - x[i], and a distance is never negative.": -gaps,
            "Those are the squares of the distances.": gaps**2,
            "That assumes a step of 5, whatever the positions are.": 5 * ranks,
            "That assumes that every gap is as wide as the first.": abs(gaps[0, 1]) * ranks,
            "Those are distances between indices, not between positions.": ranks,
        }
        ask = "Does entry (i, j) come from positions i and j of x, in the order given?"
        expect_close(call(answer, x), np.abs(gaps), "The matrix", slips=slips, ask=ask)
    return "The distances are right on two sets of uneven positions."


@exercise("submarine-cable-covariance-matrix")
def _covariance_matrix(answer: Any, rng: Generator) -> str:
    for size, (sigma2, ell) in zip((3, 7), _kernels(rng), strict=True):
        x = np.cumsum(rng.uniform(2, 25, size)).round(1)
        got = call(answer, x, sigma2, ell)
        ask = "Does entry (i, j) use the distance between positions i and j of this uneven x?"
        _expect_covariances(got, np.abs(x[:, None] - x), sigma2, ell, "The matrix", ask)
    return "The covariance matrix is right on two sets of uneven positions."


@exercise("submarine-cable-blocks")
def _blocks(answer: Any, rng: Generator) -> str:
    names = "sigma_oo", "sigma_uo", "sigma_uu"
    for sigma, seen, hidden in _surveys(rng):
        found = parts(call(answer, sigma, seen, hidden), *names)
        leading = _cut(sigma, *np.split(np.arange(len(sigma)), [seen.size]))
        for name, got, want, slip in zip(
            names, found, _cut(sigma, seen, hidden), leading, strict=True
        ):
            if (block := numbers(got, name)).shape != want.shape:
                why = (
                    "The order is oo, uo, uu, and the first letter gives the rows."
                    if block.ndim == 2
                    else "Are two arrays of indices being paired off one by one?"
                )
                raise Wrong(
                    f"With {seen.size} observed and {hidden.size} unobserved points, {name} should "
                    f"have shape {want.shape}, but has shape {block.shape}. {why}"
                )
            slips = {"That takes the observed points to come first, which they need not.": slip}
            ask = "Which indices choose its rows, and which its columns?"
            expect_close(block, want, name, slips=slips, ask=ask)
    return "All three blocks are right, on three surveys."


@exercise("submarine-cable-mean", _NO_CONDITION)
def _mean(answer: Any, rng: Generator) -> str:
    for (sigma, seen, hidden), level in zip(_surveys(rng), (-8, -20, -2), strict=True):
        oo, uo, _ = _cut(sigma, seen, hidden)
        mu = _between(rng, level - 1, level + 1)
        depths = rng.normal(mu - 2, 3, seen.size).round(2)
        want = Gaussian(mu, sigma).condition(seen, depths).mean[hidden]
        raw, surprise = uo @ np.linalg.solve(oo, depths), depths - mu
        slips = {
            "That is the departure from mu, not the depth itself.": want - mu,
            "That weights the soundings, and not their departures from mu.": mu + raw,
            "That takes the mean before the survey to be 0.": raw,
            "That moves away from the soundings: the correction has the wrong sign.": 2 * mu - want,
            "That multiplies by sigma_oo, and not by its inverse.": mu + uo @ oo @ surprise,
            "That inverts each entry of sigma_oo, not the matrix.": mu + uo @ (1 / oo) @ surprise,
            "That treats the soundings as uncorrelated.": mu + uo @ (surprise / np.diag(oo)),
        }
        ask = "Would your function return mu everywhere if every sounding were equal to mu?"
        got = call(answer, mu, depths, oo, uo)
        expect_close(got, want, "The conditional mean", slips=slips, ask=ask)
    return "The conditional mean is right on three other surveys."


@exercise("submarine-cable-variance", _NO_CONDITION)
def _variance(answer: Any, rng: Generator) -> str:
    for sigma, seen, hidden in _surveys(rng):
        oo, uo, uu = _cut(sigma, seen, hidden)
        want = Gaussian(0, sigma).condition(seen, 0).cov[np.ix_(hidden, hidden)]
        got = numbers(call(answer, oo, uo, uu), "The result")
        if got.shape == hidden.shape:
            raise Wrong("That is one number for each depth. The next step needs the whole matrix.")
        slips = {
            "That adds what the soundings explain, but they reduce the variance.": 2 * uu - want,
            "That is what the soundings explain, not what is left.": uu - want,
            "That is the covariance before the survey.": uu,
            "That multiplies by sigma_oo, and not by its inverse.": uu - uo @ oo @ uo.T,
            "That inverts each entry of sigma_oo, not the matrix.": uu - uo @ (1 / oo) @ uo.T,
            "That treats the soundings as uncorrelated.": uu - (uo / np.diag(oo)) @ uo.T,
            "The variances are right, but the covariances are all 0.": np.diag(np.diag(want)),
        }
        ask = "Is each product a product of matrices, in the order of Theory 2?"
        expect_close(got, want, "The conditional covariance", slips=slips, ask=ask)
    return "The conditional covariance is right on three other surveys."


@exercise(
    "submarine-cable-simulation",
    draws_only("standard_normal", "normal"),
    forbids(
        "montelab.gaussian.Gaussian.sample", words="Do not use the library's `Gaussian.sample`"
    ),
)
def _simulation(answer: Any, rng: Generator) -> str:
    got = call(answer, np.array([-3.0, -6]), np.array([[4.0, 2], [2, 5]]), 3, rng)
    rows = numbers(got, "The array of draws", (3, 2))
    if np.all(rows == rows[0]):
        raise Wrong("All three rows are the same. Does each draw get normal numbers of its own?")
    x, spread = np.cumsum(rng.uniform(8, 20, 3)), rng.permutation([1.5, 2.5, 4])
    cov = (np.outer(spread, spread) * np.exp(-np.abs(x[:, None] - x) / 50)).round(2)
    mean, n = rng.uniform(-12, -2, 3).round(1), int(rng.integers(10, 13)) * 1000
    ask = "By Theory 3, which covariance do your rows have?"
    got = call(answer, mean, cov, n, rng)
    expect_gaussian(got, n, mean, cov, slips=root_slips(cov), ask=ask)
    return f"{n:,} draws have the right means, covariances and shape."


@exercise(
    "submarine-cable-length",
    forbids("montelab.cable.length", words="Do not use the library's `cable.length`"),
)
def _length(answer: Any, rng: Generator) -> str:
    for shape, step in [((4,), _between(rng, 2, 4)), ((3, 9), _between(rng, 6, 9))]:
        profiles = rng.normal(-5, 3, shape).round(2)
        squares = np.diff(profiles) ** 2
        segments = np.sqrt(step**2 + squares)
        slips = {
            "That takes one square root, of the whole sum.": np.sqrt(np.sum(segments**2, -1)),
            "That leaves out the square roots.": np.sum(segments**2, -1),
            "That squares the rises, but not the step.": np.sqrt(step + squares).sum(-1),
            "That uses a step of 5, and not the argument.": np.sqrt(25 + squares).sum(-1),
            "That uses the depths, not their differences.": np.hypot(step, profiles).sum(-1),
            "The first segment is missing.": segments[..., 1:].sum(-1),
            "The last segment is missing.": segments[..., :-1].sum(-1),
        }
        what = "The length" if len(shape) == 1 else "For 3 profiles in rows, the array of lengths"
        ask = "Does each segment join two neighbouring depths of the same profile?"
        expect_close(call(answer, profiles, step), segments.sum(-1), what, slips=slips, ask=ask)
    return "It is right on one profile and on several."


@exercise("submarine-cable-jensen")
def _jensen(answer: Any, rng: Generator) -> str:
    for n, points, step in [(3, 4, _between(rng, 2, 4)), (40, 21, _between(rng, 6, 9))]:
        centre = rng.uniform(-7, -3, points).round(2)
        profiles = rng.normal(centre, 3, (n, points)).round(2)
        got = call(answer, profiles, centre, step)
        first, second = parts(got, "mean length", "length of the mean")
        lengths, smooth = np.asarray(cable.length(profiles, step)), cable.length(centre, step)
        averaged = cable.length(profiles.mean(axis=0), step)
        slips = {
            "That averages the profiles first, and measures afterwards.": averaged,
            "That is the length of mean_profile, which should come second.": smooth,
            "That is the sum of the lengths.": lengths.sum(),
            "That uses a step of 5, and not the argument.": np.mean(cable.length(profiles, 5)),
        }
        ask = "Is each row measured by itself, with the step that is given?"
        expect_close(first, lengths.mean(), "The mean length", slips=slips, ask=ask)
        slips = {
            "That measures the average of the rows, and not mean_profile.": averaged,
            "That uses a step of 5, and not the argument.": cable.length(centre, 5),
        }
        ask = "Is it mean_profile that you measure, with the step that is given?"
        expect_close(second, smooth, "The length of the mean profile", slips=slips, ask=ask)
    return "Both numbers are right, on two sets of profiles."


@exercise("submarine-cable-running-mean", forbids("montelab.integration.running_mean"))
def _running_mean(answer: Any, rng: Generator) -> str:
    for n in (4, int(rng.integers(120, 150))):
        lengths = rng.normal(522, 3, n).round(1)
        sums, counts = np.cumsum(lengths), np.arange(1, n + 1)
        slips = {
            "Those are the partial sums, not the means.": sums,
            "That divides every sum by the total number of lengths.": sums / n,
            "Each sum lacks its last term.": (sums - lengths) / counts,
            "Each sum is divided by one more than its number of terms.": sums / (counts + 1),
        }
        ask = "Which lengths go into the value at that index, and how many are they?"
        expect_close(call(answer, lengths), sums / counts, "The running mean", slips=slips, ask=ask)
    return "Every mean is right, on two samples."


@exercise("submarine-cable-histogram")
def _histogram(answer: Any, rng: Generator) -> str:
    for n, gaps in [(10, [2, 3, 5]), (500, [8, 2, 3, 4, 13])]:
        edges = float(rng.integers(508, 520)) + np.cumsum([0, *rng.permutation(gaps)])
        # No length falls on an edge, where conventions differ, and no bar is empty.
        whole = [*edges[:-1], *rng.integers(edges[0], edges[-1], n - len(gaps))]
        lengths = rng.permutation(whole) + rng.uniform(0.1, 0.9, n).round(1)
        counts, widths = np.histogram(lengths, edges)[0], np.diff(edges)
        slips = {
            "Those are counts, and the area under them is not 1.": counts,
            "Those heights sum to 1, but it is the areas that should.": counts / n,
            "That gives every bar the width of the first.": counts / n / widths[0],
            "That gives every bar the mean width.": counts / n / widths.mean(),
            "The total area is the number of lengths, and not 1.": counts / widths,
        }
        got = call(answer, lengths, edges)
        if isinstance(got, tuple) and len(got) == 2:
            raise Wrong("That is a pair, such as np.histogram gives. Return the heights alone.")
        ask = "Is the area of each bar its share of the lengths?"
        expect_close(got, counts / n / widths, "The array of heights", slips=slips, ask=ask)
    return "Bars of unequal widths have the right heights, on two samples."


@exercise("submarine-cable-range")
def _range(answer: Any, rng: Generator) -> str:
    for lengths in _skewed_samples(rng):
        normal, empirical = parts(call(answer, lengths), "normal", "empirical")
        centre, spread = lengths.mean(), lengths.std() * np.array([-1, 1])
        reach = 1.96 * spread
        slips = {
            "That is the interval for E[L], but the real cable is one draw of L.": (
                centre + reach / lengths.size**0.5
            ),
            "That reaches one standard deviation, and holds 68% of a normal law.": centre + spread,
            "That holds 90% of a normal law, not 95%.": centre + 1.645 * spread,
            "That holds 95.4% of a normal law: 2 is too rough a quantile.": centre + 2 * spread,
            "That uses the variance for the standard deviation.": centre + reach * lengths.std(),
            "That is the empirical interval, which should come second.": (
                np.quantile(lengths, _TAILS)
            ),
        }
        what, ask = (
            "The normal interval",
            "Which normal law fits the lengths, and where is its 95%?",
        )
        expect_close(normal, centre + reach, what, rtol=0, atol=0.02, slips=slips, ask=ask)
        _expect_quantiles(empirical, lengths, "The empirical interval")
    return "Both intervals are right, on two samples."


@exercise("submarine-cable-overrun", forbids("montelab.integration"))
def _overrun(answer: Any, rng: Generator) -> str:
    thresholds = _between(rng, 528, 531), _between(rng, 512, 513)
    for lengths, threshold in zip(_skewed_samples(rng), thresholds, strict=True):
        estimate, error = parts(call(answer, lengths, threshold), "estimate", "standard error")
        p, n = _expect_overrun(estimate, lengths, threshold), lengths.size
        want = math.sqrt(p * (1 - p) / n)
        slips = {
            "That is the spread of one indicator, not of their mean.": want * n**0.5,
            "That is the variance of the estimate, not its standard deviation.": want**2,
            "That is the half-width of a 95% interval, not one standard error.": 1.96 * want,
            "That is the error of the mean length, not of the share.": lengths.std() / n**0.5,
        }
        ask = "Of which terms is your estimate the mean, and how many are there?"
        expect_close(error, want, "The standard error", rtol=1e-3, slips=slips, ask=ask)
    return "The estimate and its standard error are right, on two samples."


@exercise("submarine-cable-more")
def _more(answer: Any, rng: Generator) -> str:
    names = "mean", "half_width", "low", "high", "probability"
    for lengths in _skewed_samples(rng):
        mean, half_width, low, high, probability = parts(call(answer, lengths), *names)
        slips = {"That is the median of the lengths.": np.median(lengths)}
        ask = "Are the five numbers in the order of the statement?"
        expect_close(mean, lengths.mean(), "The mean", slips=slips, ask=ask)
        error = lengths.std() / lengths.size**0.5
        slips = {
            "That is the half-width of the range for L, not for its mean.": 1.96 * lengths.std(),
            "That is one standard error, which gives 68% and not 95%.": error,
            "That gives 95.4%: 2 is too rough a quantile.": 2 * error,
            "That is the whole width of the interval.": 3.92 * error,
        }
        ask = "How far does the mean of this many lengths stray from E[L]?"
        expect_close(half_width, 1.96 * error, "The half-width", rtol=2e-3, slips=slips, ask=ask)
        _expect_quantiles([low, high], lengths, "The range for L")
        _expect_overrun(probability, lengths, 525)
    return "All five numbers are right, on two samples."


def _expect_one_per_cent(counts: list[int], slips: dict[str, bool]) -> None:
    """How often lengths to order are exceeded, each on `_TRIALS` new seabeds.

    For the k-th longest of 10,000 lengths, the count is beta-binomial whatever the law of L. Any
    convention for the quantile has k between 99 and 102.
    """

    def law(k: int) -> Floats:
        one = stats.betabinom.pmf(np.arange(_TRIALS // 10), _TRIALS, k, 10_001 - k)
        return one if len(counts) == 1 else np.convolve(one, one)

    total = sum(counts)
    if unlikely(2 * min(law(99)[: total + 1].sum(), law(102)[total:].sum())):
        raise Wrong(
            f"{'Your' if len(counts) == 1 else 'Over two files, your'} length to order is exceeded "
            f"on {total / len(counts) / _TRIALS:.2%} of the seabeds, and should be on 1%. "
            + advice(slips, bool, "What share of your own simulated lengths lies above it?")
        )


def _overruns(answer: Any, path: str, route: cable.Crossing, rng: Generator) -> tuple[int, int]:
    """Judge one file. Return the count of overruns, and about how many numbers the answer drew."""
    counted = Philox(rng.integers(2**63))
    got = call(answer, path, route.seabed, Generator(counted))
    mean, order = parts(got, "E[L]", "length to order")
    slips = {
        "That is the length of the mean profile.": cable.length(route.mean_profile, route.step),
        "That uses the project's seabed, and not the one that is given.": (
            cable.Crossing(route.positions, route.depths, _SEABED).expected_length()
        ),
    }
    ask = (
        "Does it come first, from the file's first two columns, and by quadrature on 100 segments "
        "with no simulation?"
    )
    expect_close(mean, route.expected_length(), "E[L]", slips=slips, ask=ask)
    order, lengths = number(order, "The length to order"), route.sample_lengths(_TRIALS, rng=rng)
    count, score = int(np.sum(lengths > order)), (order - lengths.mean()) / lengths.std()
    shown = {
        "It is close to the 99% point of a normal law with the mean and variance of L, but L is "
        "skewed here.": abs(score - 2.326) < 0.15,
        "That is the lower tail of L, not the upper one.": count > 0.9 * _TRIALS,
    }
    _expect_one_per_cent([count], shown)
    return count, 4 * int(counted.state["state"]["counter"][0])


@exercise("submarine-cable-own-file", USES_RNG)
def _own_file(answer: Any, rng: Generator) -> str:
    x = rng.permutation(np.cumsum(rng.uniform(30, 70, 7))).round(2)
    z = rng.uniform(-16, -2, 7).round(2)
    route = cable.Crossing(x, z, cable.Seabed(-9, _between(rng, 18, 24), _between(rng, 30, 40)))
    first, drawn = _overruns(answer, soundings_file(x, z, french=True), route, rng)
    # A handful of numbers may be the seed of another generator, whose draws cannot be counted.
    if 100 < drawn < 400_000:
        raise Wrong(
            f"Your code drew about {round(drawn, -2):,} random numbers, and 10,000 seabeds of 100 "
            "segments take about a million. How many seabeds do you simulate?"
        )

    # With every point of the grid sounded but two, L has few random terms and is very skewed.
    gap = rng.integers(10, 90)
    x = np.delete(4.0 * np.arange(101), [gap, gap + 1])
    z = (-_between(rng, 6, 12) * np.sin(x / 128)).round(2)
    route = cable.Crossing(x, z, cable.Seabed(-7, _between(rng, 5, 8), _between(rng, 60, 80)))
    second, _ = _overruns(answer, soundings_file(x, z, french=False), route, rng)
    _expect_one_per_cent([first, second], {})
    return "Both lengths are right, on a plain file and on a less tidy one."
