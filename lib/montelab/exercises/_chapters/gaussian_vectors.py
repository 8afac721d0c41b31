"""Checks for the chapter on Gaussian vectors."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats
from scipy.linalg import lapack

from montelab._core.types import Floats, Ints
from montelab.exercises._kit import (
    NO_CHANCE,
    USES_RNG,
    Wrong,
    call,
    count_of,
    exercise,
    expect_close,
    expect_gaussian,
    expect_law,
    expect_proportion,
    forbids,
    number,
    numbers,
    parts,
    root_slips,
)
from montelab.gaussian import Gaussian


def _within(module: str, names: str) -> list[str]:
    return [f"{module}.{name}" for name in names.split()]


_GAUSSIAN = "montelab.gaussian.Gaussian"
_SAMPLERS = [
    _GAUSSIAN,
    "rng.multivariate_normal",
    *_within("scipy.stats", "multivariate_normal.rvs multivariate_t.rvs matrix_normal.rvs"),
    *_within("scipy.stats", "Covariance.colorize qmc.MultivariateNormalQMC"),
]
_FACTORISATIONS = [
    *_within("numpy.linalg", "cholesky eig eigh qr svd"),
    *_within("scipy.linalg", "cholesky cholesky_banded cho_factor ldl lu lu_factor qr qr_multiply"),
    *_within("scipy.linalg", "rq eig eigh eig_banded svd schur qz hessenberg polar sqrtm"),
    *_within("scipy.sparse.linalg", "splu spilu factorized eigs eigsh svds"),
    # LAPACK's compiled routines, but for those that take a matrix which is already triangular.
    *(
        f"scipy.linalg.lapack.{name}"
        for name, routine in vars(lapack).items()
        if type(routine) is type(lapack.dpotrf) and name[1:3] != "tr"
    ),
]
_NO_SAMPLER = forbids(*_SAMPLERS, words="Use no ready-made sampler of Gaussian vectors")
_NO_MATRIX_ROUTINE = forbids(
    *_FACTORISATIONS,
    *_within("numpy.linalg", "det eigvals eigvalsh inv lstsq slogdet solve svdvals"),
    "scipy.linalg",
    *_SAMPLERS,
    words="Use no matrix routine, and no ready-made sampler of Gaussian vectors",
)
_NO_FACTORISATION = forbids(
    *_FACTORISATIONS,
    _GAUSSIAN,
    # These may factorise on the way, but hand over no factor.
    but=(
        *_within("numpy.linalg", "cond matrix_rank norm pinv"),
        *_within("scipy.linalg", "eigvals eigvalsh norm pinv pinvh svdvals"),
    ),
    words="Call no factorisation routine",
)


def _covariance(d: int, rng: Generator) -> Floats:
    """A well conditioned matrix of whole numbers, with unequal variances and real correlations."""
    root = rng.choice([-2.0, -1, 1, 2], (d, 3))
    return root @ root.T + np.diag(rng.permutation(d) + 1.0)


@exercise("gaussian-vectors-pair", USES_RNG, _NO_MATRIX_ROUTINE)
def _pair(answer: Any, rng: Generator) -> str:
    numbers(call(answer, 0.6, 3, rng), "The array of draws", (3, 2))
    for rho, n in (0.6, 10_000), (round(rng.uniform(-0.95, -0.8), 2), 2000):
        second_variances = {
            "That is what a weight of 1 on the second normal number gives.": 1 + rho**2,
            "That takes a variance for a weight: a square root is missing.": (
                rho**2 + (1 - rho**2) ** 2
            ),
            "That is what two weights with a sum of 1 give.": rho**2 + (1 - rho) ** 2,
        }
        slips = {text: np.array([[1, rho], [rho, v]]) for text, v in second_variances.items()}
        cov = np.array([[1, rho], [rho, 1]])
        ask = "Which variances and which covariance do your weights give, for either sign of rho?"
        draws = numbers(call(answer, rho, n, rng), "The array of draws", (n, 2))
        if n >= 10_000:
            expect_gaussian(draws, n, np.zeros(2), cov, slips=slips, ask=ask)
            ask = "Each component is normal, but is every combination of them normal too?"
        # Near rho = -1 the sum hardly varies, so a few draws show a wrong weight.
        for name, sign in ("sum", 1), ("difference", -1):
            law = stats.norm(0, math.sqrt(2 + 2 * sign * rho))
            expect_law(draws @ [1, sign], law, f"The {name} of the two components", ask=ask)
    return "The law is right for a positive and a negative correlation."


@exercise("gaussian-vectors-cholesky", _NO_FACTORISATION)
def _cholesky(answer: Any, rng: Generator) -> str:
    small, d = np.array([[4.0, 2, -2], [2, 10, 5], [-2, 5, 21]]), int(rng.integers(7, 11))
    for cov in (small, _covariance(2, rng), _covariance(4, rng), _covariance(d, rng) / 100):
        lower = np.linalg.cholesky(cov)
        slips = {
            "That is the upper factor, and the lower one is wanted.": lower.T,
            "Each column is made from cov itself, as if the earlier ones took nothing from it.": (
                np.tril(cov) / np.sqrt(np.diag(cov))
            ),
            "Each column is scaled to have 1 on the diagonal.": lower / np.diag(lower),
        }
        ask = "Is your L lower triangular, and where does L @ L.T first differ from cov?"
        expect_close(call(answer, cov), lower, "The factor", slips=slips, ask=ask)
    return f"The factors in dimensions 2, 3, 4 and {d} are right."


@exercise("gaussian-vectors-singular", USES_RNG, _NO_SAMPLER)
def _singular(answer: Any, rng: Generator) -> str:
    def expect(mean: Floats, cov: Floats, n: int) -> None:
        draws = numbers(call(answer, mean, cov, n, rng), "The array of draws", (n, mean.size))
        ask = "If R is the root that you multiply by, is R @ R.T equal to cov?"
        expect_gaussian(draws, n, mean, cov, slips=root_slips(cov), ask=ask)
        variances, axes = np.linalg.eigh(cov)
        # Rounding leaves a spread near 1e-8, and a jitter of 1e-6 on the diagonal leaves 1e-3.
        if variances[0] < 1e-12 and (spread := np.std(draws @ axes[:, 0])) > 5e-3:
            raise Wrong(
                "One combination of the components, of length 1, should be constant, but has a "
                f"standard deviation of {spread:.2g}. Do you add to cov, or to its eigenvalues?"
            )

    first = call(answer, np.array([1.0, -2]), np.array([[4.0, 2], [2, 5]]), 3, rng)
    numbers(first, "The array of draws", (3, 2))
    expect(rng.uniform(1, 5, 4).round(1), _covariance(4, rng), 12_000)
    flat, t = np.array([[1.0, 0], [1, 1], [-1, 2], [2, -1]]), np.linspace(0, 1, 8)
    try:
        expect(rng.uniform(-5, -1, 4).round(1), flat @ flat.T, 10_000)
        expect(t.round(2), np.exp(-((t[:, None] - t) ** 2) / 500), 10_000)
    except Wrong as wrong:
        raise Wrong(
            "An invertible matrix works, but a singular one does not. What does your method do "
            f"with an eigenvalue that is 0, or that rounding has made negative?\n{wrong}"
        ) from None
    return "The law is right for an invertible covariance and for two singular ones."


@exercise("gaussian-vectors-copula", USES_RNG)
def _copula(answer: Any, rng: Generator) -> str:
    numbers(call(answer, 0.3, np.array([1.0, 2]), 3, rng), "The array of draws", (3, 2))
    for rho, n in (round(rng.uniform(0.6, 0.8), 2), 10_000), (-0.9, 1000):
        means = (rng.uniform(1, 1.5, 2) * ([3, 10] if rho > 0 else [40, 0.2])).round(2)
        draws = numbers(call(answer, rho, means, n, rng), "The array of draws", (n, 2))
        for i, mean in enumerate(means):
            slips = {
                "That takes the mean for a rate.": stats.expon(scale=1 / mean),
                "Those are still uniform: the last step is missing.": stats.uniform(),
            }
            ask = "Is what you put into the exponential quantile function uniform?"
            expect_law(draws[:, i], stats.expon(scale=mean), f"Column {i}", slips=slips, ask=ask)
        scores = stats.norm.isf(np.exp(-draws / means).clip(1e-300, 1 - 1e-16))
        ask = "Each column is exponential. Do they come from one Gaussian pair of correlation rho?"
        for name, sign in ("sum", 1), ("difference", -1):
            law = stats.norm(0, math.sqrt(2 + 2 * sign * rho))
            what = f"With the columns mapped back to standard normal ones, their {name}"
            expect_law(scores @ [1, sign], law, what, ask=ask)
    return "The two laws and their copula are right, for a positive and a negative rho."


@exercise("gaussian-vectors-given", forbids(_GAUSSIAN))
def _given(answer: Any, rng: Generator) -> str:
    for d, k in (4, 2), (5, 2), (4, 3):
        # A small multiple of the matrix of ones keeps every covariance away from 0.
        mean, cov = rng.uniform(1, 5, d).round(1), _covariance(d, rng) + 0.5
        values = rng.uniform(-5, -1, d - k).round(1)
        law = Gaussian(mean, cov).condition(np.arange(k, d), values)
        gain = np.linalg.solve(cov[k:, k:], cov[k:, :k]).T
        got_mean, got_cov = parts(call(answer, mean, cov, values), "mean", "covariance")
        slips = {
            "That uses the observations themselves, not their distances from their means.": (
                mean[:k] + gain @ values
            ),
            "That is the correction alone, without the old mean.": law.mean[:k] - mean[:k],
            "The mean has moved by the right amount, the wrong way.": 2 * mean[:k] - law.mean[:k],
        }
        ask = "Which block of cov does your gain invert, and which does it multiply?"
        expect_close(got_mean, law.mean[:k], "The mean", atol=1e-6, slips=slips, ask=ask)
        slips = {
            "That is the covariance before anything was observed.": cov[:k, :k],
            "That adds what the observations should take away.": 2 * cov[:k, :k] - law.cov[:k, :k],
        }
        ask = "How much of the covariance do the observations account for?"
        expect_close(got_cov, law.cov[:k, :k], "The covariance", atol=1e-6, slips=slips, ask=ask)
    return "The conditional law is right with one, two and three components observed."


@exercise("gaussian-vectors-risk", USES_RNG)
def _risk(answer: Any, rng: Generator) -> str:
    # The components share one normal variable. Given it they are independent, so the risk is an
    # integral in one dimension.
    shared, weights = np.polynomial.hermite_e.hermegauss(120)
    weights = weights / weights.sum()
    for d, n, level, spread in (3, 211, 0, 1.0), (6, 3001, 8, 0.5), (4, 2003, -20, 4.0):
        mean = level + spread * rng.uniform(-0.2, 0.2, d).round(2)
        limit, own = level - 0.75 * spread, spread / 2
        cov = spread**2 * np.ones((d, d)) + own**2 * np.eye(d)
        below = stats.norm.cdf(limit, mean + spread * shared[:, None], own)
        each = weights @ below
        share = number(call(answer, mean, cov, limit, n, rng), "The share")
        ask = "Do you count each of the n draws once, and divide by n without rounding?"
        hits = count_of(share, n, "The result", "draws", ask=ask)
        slips = {
            "That is the share in which every component is below.": weights @ below.prod(axis=1),
            "That treats the components as independent.": 1 - (1 - each).prod(),
        }
        ask = "Does a draw count as soon as any one of its components is below the limit?"
        want = 1 - weights @ (1 - below).prod(axis=1)
        expect_proportion(hits, n, want, "The share", slips=slips, ask=ask)
    return "The risk is right in 3, 4 and 6 dimensions."


@exercise("gaussian-vectors-log-density", forbids(_GAUSSIAN))
def _log_density(answer: Any, rng: Generator) -> str:
    def expect(x: Floats, mean: Floats, cov: Floats) -> None:
        law, log_2_pi = Gaussian(mean, cov), math.log(2 * math.pi)
        want, half_log_det = law.logpdf(x), np.linalg.slogdet(cov)[1] / 2
        slips = {
            "The term in ln 2π is missing.": want + x.size * log_2_pi / 2,
            "That counts the term in ln 2π for one dimension only.": (
                want + (x.size - 1) * log_2_pi / 2
            ),
            "The term of the determinant is missing.": want + half_log_det,
            "The term of the determinant is twice what it should be.": want - half_log_det,
            "The term of the determinant is half what it should be.": want + half_log_det / 2,
            "That is the log-density for a mean of 0.": law.logpdf(x + mean),
            "That is the density, not its logarithm.": np.exp(want),
        }
        ask = "Which of the constant, the determinant and the quadratic form differs by hand?"
        expect_close(call(answer, x, mean, cov), want, "The log-density", slips=slips, ask=ask)

    expect(np.array([2.0, 1]), np.array([1.0, -1]), np.array([[4.0, 2], [2, 5]]))
    x, mean = rng.uniform(-5, 5, (2, 4)).round(1)
    expect(x, mean, _covariance(4, rng))
    # The underflows show in 150 dimensions, where a factorisation by plain loops is still quick.
    t = np.arange(150)
    mean, cov = rng.uniform(1, 2, 150).round(2), 1e-4 * 0.9 ** np.abs(t[:, None] - t)
    x = (mean + 10 * Gaussian(0, cov).sample((), rng=rng)).round(3)
    try:
        expect_close(call(answer, x, mean, cov), Gaussian(mean, cov).logpdf(x), "The log-density")
    except Wrong as wrong:
        raise Wrong(
            "Dimensions 2 and 4 are right, but 150 is not. There the determinant, its square root "
            "and the density all underflow to 0. Do you compute one of them before its "
            f"logarithm?\n{wrong}"
        ) from None
    return "The log-density is right in dimensions 2, 4 and 150."


@exercise("gaussian-vectors-correct", NO_CHANCE)
def _correct(answer: Any, rng: Generator) -> str:
    # The mean is not given, and only one function of a row has the right law for every mean. So
    # the rows can be compared exactly.
    def expect(draws: Floats, cov: Floats, observed: Ints, values: Floats) -> None:
        def moved(shifts: Floats) -> Floats:
            result = draws + shifts
            result[:, observed] = values
            return result

        after = numbers(call(answer, draws, cov, observed, values), "The result", draws.shape)
        expect_close(
            after[:, observed],
            np.tile(values, (len(draws), 1)),
            "The array of the observed components",
            atol=1e-6,
            ask="What should they be in every row, once they have been observed?",
        )
        misses, block = values - draws[:, observed], cov[np.ix_(observed, observed)]
        weights = np.linalg.solve(block, cov[observed])
        slips = {
            "The unobserved components have not moved, though they are correlated with the "
            "observed ones.": moved(0 * draws),
            "The unobserved components move by the right amounts, the wrong way.": (
                moved(-misses @ weights)
            ),
            "All the rows move by the same amount, which leaves their covariance as it was.": (
                moved(misses.mean(axis=0) @ weights)
            ),
            "That takes no account of the correlations among the observed components.": (
                moved(misses / np.diag(block) @ cov[observed])
            ),
        }
        ask = "Which part of an old draw is independent of its observed components?"
        expect_close(after, moved(misses @ weights), "The result", atol=1e-6, slips=slips, ask=ask)

    rows = np.array([[1.0, 0], [-1, 2], [5, 3]])
    expect(rows, np.array([[4.0, 2], [2, 5]]), np.array([0]), np.array([3.0]))
    for n, d, observed in (3, 4, [1, 2]), (40, 6, [5, 0, 3]):
        cov = _covariance(d, rng)
        draws = Gaussian(rng.uniform(-5, 5, d), cov).sample(n, rng=rng).round(2)
        expect(draws, cov, np.array(observed), rng.uniform(-5, 5, len(observed)).round(1))
    return "The corrected draws are right, with one, two and three components observed."
