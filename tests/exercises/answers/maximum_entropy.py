import math

import numpy as np
from scipy import optimize, special, stats

from montelab import maxent


def normalised(weights):
    return weights / weights.sum()


def newton_die(n_steps, sign=1):
    def multiplier(n_faces, target):
        faces, value = np.arange(1, n_faces + 1), 0.0
        for _ in range(n_steps):
            p = normalised(np.exp(-value * faces))
            value += (p @ faces - target) / (p @ faces**2 - (p @ faces) ** 2)
        return sign * value

    return multiplier


def gamma(report):
    def parameters(mean, mean_log):
        def dual(log_shape):
            a = np.exp(log_shape)
            return special.gammaln(a) + a * np.log(mean / a) - (a - 1) * mean_log + a

        shape = np.exp(optimize.minimize_scalar(dual).x)
        return report(shape, mean / shape)

    return parameters


def update(step):
    return lambda old, values, targets: (
        old + step(np.cov(values.T, ddof=0), values.mean(0) - targets)
    )


def proportional_fitting(rows, columns, agreement):
    table, same = np.outer(rows, columns), np.eye(len(rows), dtype=bool)
    for _ in range(300):
        table *= np.where(same, agreement / table[same].sum(), (1 - agreement) / table[~same].sum())
        table *= (rows / table.sum(axis=1))[:, None]
        table *= columns / table.sum(axis=0)
    return table


def bisect(decreasing, low, high, width=1e-9):
    while high - low > width:
        middle = (low + high) / 2
        if decreasing(middle) > 0:
            low = middle
        else:
            high = middle
    return low


def die_by_loop(n_faces, target, first=1, reach=10, width=1e-9):
    def gap(multiplier):
        total = weighted = 0
        for face in range(first, first + n_faces):
            total += math.exp(-multiplier * face)
            weighted += face * math.exp(-multiplier * face)
        return weighted / total - target

    return bisect(gap, -reach, reach, width)


def gamma_by_loop(mean, mean_log, low=0.01, high=1000):
    shape = bisect(lambda a: math.log(a / mean) - special.digamma(a) + mean_log, low, high)
    return shape, mean / shape


def gamma_by_approximation(mean, mean_log):
    s = math.log(mean) - mean_log
    shape = (3 - s + math.sqrt((s - 3) ** 2 + 24 * s)) / (12 * s)
    return shape, mean / shape


def newton_by_loop(multipliers, values, targets):
    n, k = values.shape
    covariance = np.zeros((k, k))
    for row in values:
        for i in range(k):
            for j in range(k):
                covariance[i, j] += (row[i] - values[:, i].mean()) * (row[j] - values[:, j].mean())
    return multipliers + np.linalg.solve(covariance / n, values.mean(axis=0) - targets)


def shifted_by(centre):
    return lambda c, m: normalised(np.exp(-c @ m - centre(-c @ m)))


LOOPS = {
    "maximum-entropy-entropy": lambda p: -sum(q * math.log(q) for q in p if q > 0),
    "maximum-entropy-die": die_by_loop,
    "maximum-entropy-gamma": gamma_by_loop,
    "maximum-entropy-newton": newton_by_loop,
}

RIGHT = {
    "maximum-entropy-entropy": [stats.entropy, lambda p: -p @ np.log(p + 1e-12)],
    "maximum-entropy-law": [
        lambda c, m: list(np.exp(-c @ m - special.logsumexp(-c @ m))),
        lambda c, m: special.softmax(-c @ m),
    ],
    "maximum-entropy-die": [newton_die(30), lambda *given: round(die_by_loop(*given), 6)],
    "maximum-entropy-gamma": [gamma(lambda shape, scale: [shape, scale])],
    "maximum-entropy-newton": [update(lambda cov, gap: np.linalg.inv(cov) @ gap)],
    "maximum-entropy-table": [proportional_fitting],
}

WRONG = {
    "maximum-entropy-entropy": [
        (lambda p: -np.sum(p * np.log(p)), "0 ln 0"),
        (lambda p: stats.entropy(p, base=2), "in bits"),
        (lambda p: special.entr(p[p > 0.01]).sum(), "each state"),
    ],
    "maximum-entropy-law": [
        (lambda c, m: special.softmax(c @ m), "minus"),
        (shifted_by(lambda exponents: 0), "in the thousands"),
        (shifted_by(np.min), "in the thousands"),
        (lambda c, m: normalised(np.exp(np.clip(-c @ m, -700, 700))), "in the thousands"),
    ],
    "maximum-entropy-die": [
        (newton_die(30, -1), "minus sign"),
        (newton_die(1), "keep going"),
        (lambda *given: die_by_loop(*given, first=0), "start at 0"),
        (lambda *given: die_by_loop(*given, reach=3), "What mean"),
        (lambda *given: die_by_loop(*given, width=0), "ever be met"),
        (
            lambda n, target: maxent.solve(np.arange(1, n + 1), target).multipliers[0],
            "calls montelab.maxent.solve",
        ),
    ],
    "maximum-entropy-gamma": [
        (gamma(lambda shape, scale: (shape, 1 / scale)), "the rate"),
        (gamma(lambda shape, scale: (scale, shape)), "shape first"),
        (gamma_by_approximation, "both targets"),
        (lambda *targets: gamma_by_loop(*targets, high=100), "every possible shape"),
        (lambda *targets: gamma_by_loop(*targets, low=0.1), "every possible shape"),
    ],
    "maximum-entropy-newton": [
        (update(lambda cov, gap: -np.linalg.solve(cov, gap)), "wrong sign"),
        (update(lambda cov, gap: gap / np.diag(cov)), "whole covariance"),
        (update(lambda cov, gap: np.linalg.solve(cov, gap) / 2), "Which gap"),
    ],
    "maximum-entropy-table": [
        (lambda rows, columns, agreement: np.outer(rows, columns), "ignores their agreement"),
        (lambda *targets: proportional_fitting(*targets).T, "transpose"),
    ],
}
