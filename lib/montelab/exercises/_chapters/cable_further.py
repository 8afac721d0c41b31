"""Checks for the second chapter on the cable."""

import copy
import math
import tracemalloc
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import linalg, stats

from montelab import cable
from montelab._core.types import Floats
from montelab.exercises._kit import (
    USES_RNG,
    Wrong,
    call,
    exercise,
    expect_close,
    expect_estimate,
    expect_gaussian,
    expect_independent,
    expect_law,
    forbids,
    number,
    numbers,
    soundings_file,
    unlikely,
)

_NO_MATRIX = forbids("rng.multivariate_normal", words="Build no covariance matrix")


def _between(rng: Generator, low: float, high: float) -> float:
    return round(rng.uniform(low, high), 1)


@exercise("cable-further-limit")
def _limit(answer: Any, rng: Generator) -> str:
    nodes, masses = np.polynomial.hermite_e.hermegauss(80)

    def stretch(slope_variance: float) -> float:
        return float(np.average(np.sqrt(1 + slope_variance * nodes**2), weights=masses))

    for width, sigma2, ell in [
        (_between(rng, 700, 900), _between(rng, 14, 18), _between(rng, 15, 17)),
        (_between(rng, 150, 250), _between(rng, 25, 30), _between(rng, 10, 11)),
    ]:
        s2 = 3 * sigma2 / ell**2
        slips = {
            "That gives the slopes a third of their variance.": width * stretch(s2 / 3),
            "That takes the expectation inside the square root.": width * math.sqrt(1 + s2),
            "That squares the variance of the slopes.": width * stretch(s2**2),
            "That uses s, the slopes' standard deviation, for s².": width * stretch(s2**0.5),
            "That is the length for each unit of width.": stretch(s2),
        }
        ask = "What is s for this kernel, and is your expectation accurate on so steep a seabed?"
        got = call(answer, width, sigma2, ell)
        expect_close(got, width * stretch(s2), "The limit", rtol=2e-3, slips=slips, ask=ask)
    return "The limit is right on two steep seabeds."


def _memory(answer: Any, *arguments: Any) -> int:
    """The most bytes that a call holds at once."""
    was_tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        call(answer, *arguments)
        return tracemalloc.get_traced_memory()[1] - before
    finally:
        if not was_tracing:
            tracemalloc.stop()


@exercise("cable-further-walk", USES_RNG, _NO_MATRIX)
def _walk(answer: Any, rng: Generator) -> str:
    x = np.array([_between(rng, 3, 6), _between(rng, 16, 20)])
    mu, sigma2, ell = _between(rng, -9, -6), _between(rng, 7, 10), _between(rng, 18, 24)
    z = numbers(call(answer, x, mu, sigma2, ell, 3, rng), "The array of seabeds", (3, 2))
    if np.ptp(z[:, 1] - np.exp((x[0] - x[1]) / ell) * z[:, 0]) < 1e-9:
        raise Wrong(
            "The step from the first depth to the second has the same noise on all three seabeds. "
            "Does each seabed get normal numbers of its own?"
        )
    n, cov = 10_000, cable.Seabed(mu, sigma2, ell).covariance(x[:, None] - x)
    slips = {
        "The first depth is the same on every seabed, but it should be random too.": (
            cov - np.outer(cov[0], cov[0]) / sigma2
        ),
        "That scales by the variance, and not by the standard deviation.": sigma2 * cov,
        "That has variance 1, whatever sigma2 is.": cov / sigma2,
    }
    ask = (
        "Does each step keep the variance at sigma2, and give the right correlation across its gap?"
    )
    got = call(answer, x, mu, sigma2, ell, n, rng)
    expect_gaussian(got, n, np.full(2, mu), cov, slips=slips, ask=ask)

    # Gaps so unequal that no single width can stand in for them.
    x, n = np.cumsum(rng.choice([1.0, 3.0, 60.0], 1000)), 3
    mu, sigma2, ell = _between(rng, -40, -30), _between(rng, 1.5, 2.5), _between(rng, 70, 90)
    if (held := _memory(answer, x, mu, sigma2, ell, 1, rng)) >= 8 * x.size**2:
        raise Wrong(
            _NO_MATRIX.refusal(
                f"For one seabed at {x.size:,} positions your code holds {held / 1e6:.0f} MB, "
                "enough for a number for each pair of positions"
            )
        )
    got = call(answer, x, mu, sigma2, ell, n, rng)
    z = (numbers(got, "The array of seabeds", (n, x.size)) - mu) / math.sqrt(sigma2)
    rho = np.exp(-np.diff(x) / ell)
    noise = ((z[:, 1:] - rho * z[:, :-1]) / np.sqrt(1 - rho**2)).ravel()
    what = "The noise Y that would give your seabeds, by the chapter's recursion,"
    ask = "Does each step start from the depth just before, and use the width of its own gap?"
    expect_law(noise, stats.norm(), what, ask=ask)
    expect_independent(noise, what)
    return "The seabeds have the right law at two positions, and at 1,000 uneven ones."


def _expect_tail(answer: Any, d: int, t: float, n: int, rng: Generator, runs: int) -> None:
    s2, truth = t / d, stats.chi2.sf(t, d)
    # The mean square of a term is another χ² tail, with the variance 1 / (2 - 1/s²).
    sharper = 2 - 1 / s2
    square = (s2 / sharper) ** (d / 2) * stats.chi2.sf(t * sharper, d)
    error, hits = math.sqrt((square - truth**2) / n), stats.chi2.sf(d, d)
    found = np.array([number(call(answer, d, t, n, rng), "The estimate") for _ in range(runs)])
    slips = {
        "That is the share of hits under the proposal, with no weights.": hits,
        "That is the mean weight of the hits alone, but the misses count too.": truth / hits,
        "That is what the weights give without their constant factor.": truth / s2 ** (d / 2),
        "That is what the weights give with the constant factor of a single component.": (
            truth / s2 ** ((d - 1) / 2)
        ),
    }
    expect_estimate(
        found.mean(),
        truth,
        error / math.sqrt(runs),
        "The estimate" if runs == 1 else f"Over {runs} runs, the mean estimate",
        slips=slips if runs > 1 else None,  # one run is too noisy to tell them apart
        ask="Is each weight the true density over the density that you really draw from?",
    )
    if runs == 1:
        return
    # The allowance of 20% is for estimates that are not quite normal.
    squares, law = np.sum((found - found.mean()) ** 2) / error**2, stats.chi2(runs - 1)
    if unlikely(2 * min(law.cdf(squares * 1.2), law.sf(squares / 1.2)), approximate=True):
        raise Wrong(
            f"Over {runs} runs your estimate has a standard deviation of {found.std(ddof=1):.2g}, "
            f"and {n} draws of the proposal give {error:.2g}. Do you average n terms, from the "
            "proposal of the statement?"
        )


@exercise("cable-further-tilt", USES_RNG, forbids("montelab.importance.expectation"))
def _tilt(answer: Any, rng: Generator) -> str:
    t, twin = _between(rng, 7, 8), copy.deepcopy(rng)
    few, more = (
        number(call(answer, 2, t, n, source), "The estimate")
        for n, source in [(60, rng), (83, twin)]
    )
    if few == more == 0:
        raise Wrong("The estimate is 0. Does any of your draws reach the event?")
    if few == more:
        raise Wrong(
            "From the same state of rng, your estimate is the same with n = 60 as with n = 83. "
            "Does your function use n?"
        )
    _expect_tail(answer, 2, t, 60, rng, runs=36)
    _expect_tail(answer, int(rng.integers(36, 41)), _between(rng, 180, 200), 1500, rng, runs=1)
    return "Both tails agree with the χ² law, and the estimates vary as this proposal's should."


def _clusters(groups: list[tuple[int, float, float]]) -> Floats:
    """Independent groups of depths, each given as (size, variance, correlation)."""
    blocks = [v * (r + (1 - r) * np.eye(size)) for size, v, r in groups]
    return linalg.block_diag(*blocks)


@exercise("cable-further-next")
def _next(answer: Any, rng: Generator) -> str:
    # The winner is in a cluster of middling variances, then alone, then in an opposed pair. So
    # no rule that goes by the variances alone, or by the correlations alone, finds them all.
    # The next ties unequal variances together, so that it matters which of them divides.
    tied = _clusters([(1, 6.0, 0.0), (8, 1.0, 0.95)])
    tied[0, 1:] = tied[1:, 0] = 1.2
    roots = [rng.integers(-3, 4, (size, 3)) for size in rng.integers(4, 13, 30)]
    for matrix in (
        _clusters([(1, 5.0, 0.0), (2, 4.0, 0.75)]),
        _clusters([(1, 5.0, 0.0), (4, 2.0, 0.9), (4, 0.5, 0.99)]),
        _clusters([(1, 5.0, 0.0), (4, 2.0, 0.5), (4, 0.5, 0.99)]),
        _clusters([(1, 5.0, 0.0), (2, 4.0, -0.9), (6, 1.0, 0.9)]),
        tied,
        *(root @ root.T + np.diag(rng.uniform(1, 9, len(root)).round(1)) for root in roots),
    ):
        size = len(matrix)
        order = rng.permutation(size)
        cov = matrix[np.ix_(order, order)]
        gains = np.sum(cov**2, axis=0) / np.diag(cov)
        got = number(call(answer, cov), "The index")
        if got not in range(size):
            raise Wrong(f"The answer should be an index from 0 to {size - 1}, not {got:g}.")
        if gains[int(got)] < gains.max() - 1e-9:
            largest = cov[int(got), int(got)] == np.diag(cov).max()
            raise Wrong(
                f"Sounding at index {got:g} removes {gains[int(got)]:.5g} of the total variance, "
                f"and index {gains.argmax()} would remove {gains.max():.5g}. "
                + "Yours has the largest variance, which does not make it the best. " * int(largest)
                + "By how much does one sounding lower each of the variances, its own included?"
            )
    return "It finds the best sounding, even when that is not the most uncertain."


@exercise("cable-further-own-file")
def _own_file(answer: Any, rng: Generator) -> str:
    kernels = "exponential", "matern32", "matern52"

    def study(x: Floats, z: Floats, seabeds: list[cable.Seabed]) -> Floats:
        routes = [[cable.Crossing(x, z, seabed, n) for n in (100, 1000)] for seabed in seabeds]
        return np.array([[route.expected_length() for route in row] for row in routes])

    for size, french in [(12, False), (15, True)]:
        x = rng.permutation(np.arange(size) * 20 + rng.uniform(0, 8, size)).round(2)
        z = (-rng.uniform(16, 24) * np.sin(x / 85) + 3 * np.sin(x / 17)).round(2)
        got = call(answer, soundings_file(x, z, french=french))
        fits = [cable.fit_seabed(x, z, kernel) for kernel in kernels]
        want, first = study(x, z, fits), fits[0]
        parameters = first.mean, first.variance, first.correlation_length
        slips = {
            "Every row is for the exponential kernel.": want[[0, 0, 0]],
            "Every row has the parameters that were fitted for the exponential kernel.": (
                study(x, z, [cable.Seabed(*parameters, kernel) for kernel in kernels])
            ),
            "Both columns are for 100 segments.": want[:, [0, 0]],
            "The columns are swapped: 100 segments come first.": want[:, ::-1],
        }
        ask = (
            "Do you read the file's first two columns? Are the kernels in the statement's order, "
            "and does each E[L] come from quadrature?"
        )
        expect_close(got, want, "The table", rtol=1e-4, slips=slips, ask=ask)
    return "All six lengths are right, on a plain file and on a less tidy one."
