"""The comparison for draws of a Gaussian vector."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from montelab._core.types import Floats
from montelab.exercises._answer import Wrong, numbers
from montelab.exercises._expect import advice
from montelab.exercises._expect_chance import (
    expect_independent,
    expect_law,
    normal_pvalue,
    unlikely,
)


def root_slips(cov: Floats) -> dict[str, Floats]:
    """The covariances that the usual misuses of a square root give."""
    slips = {
        "That multiplies by the covariance itself, not by a square root of it.": cov @ cov,
        "The components are independent: scaling each alone ignores the correlations.": np.diag(
            np.diag(cov)
        ),
    }
    transposed = "That is the covariance that the transposed root gives. Are draws rows or columns?"
    with contextlib.suppress(np.linalg.LinAlgError):
        lower = np.linalg.cholesky(cov)
        slips[transposed] = lower.T @ lower
    slips[f"{transposed} And eigenvectors?"] = np.diag(np.linalg.eigvalsh(cov))
    return slips


def expect_gaussian(
    got: Any,
    n: int,
    mean: Floats,
    cov: Floats,
    *,
    slips: Mapping[str, Floats] | None = None,
    ask: str = "",
) -> None:
    """`n` independent rows, 10,000 or more, of a Gaussian vector. `slips` holds covariances."""
    draws = numbers(got, "The array of draws", (n, mean.size))
    centre, found = draws.mean(axis=0), np.atleast_2d(np.cov(draws, rowvar=False))
    spread = np.sqrt(np.diag(cov))
    # Judged by the larger spread, so that a wrong covariance is not reported as a wrong mean.
    scores = (centre - mean) / (np.maximum(spread, draws.std(axis=0)) / n**0.5 + 1e-7)
    if unlikely(normal_pvalue(scores), approximate=True):
        i = np.abs(scores).argmax()
        centred = normal_pvalue(centre / (draws.std(axis=0) / n**0.5 + 1e-7)) > 1e-4
        raise Wrong(
            f"Column {i} has mean {centre[i]:.3g}, and should have {mean[i]:.3g}. "
            + (
                "The draws are centred on 0: the mean has not been added."
                if centred
                else advice(
                    {},
                    bool,
                    "What is the mean of the numbers that you start from, and "
                    "what does each later step do to it?",
                )
            )
        )

    def misfit(truth: Floats) -> Floats:
        error = np.sqrt((np.outer(np.diag(truth), np.diag(truth)) + truth**2).clip(min=0) / n)
        return np.abs(found - truth) / (error + 1e-7)

    if unlikely(normal_pvalue(misfit(cov)), approximate=True):
        i, j = divmod(int(misfit(cov).argmax()), mean.size)
        what = f"variance of column {i}" if i == j else f"covariance of columns {i} and {j}"
        why = advice(slips, lambda other: normal_pvalue(misfit(other)) > 1e-4, ask)
        raise Wrong(
            f"The {what} is {found[i, j]:.3g}, and should be {cov[i, j]:.3g}. {why}".strip()
        )
    for i in np.flatnonzero(spread > 1e-6)[[0, -1]]:
        ask = "The moments are right, but the shape is not. Do you start from normal numbers?"
        expect_law(draws[:, i], stats.norm(mean[i], spread[i]), f"Column {i}", ask=ask)
    expect_independent(draws[:, spread.argmax()], "The array of draws")
