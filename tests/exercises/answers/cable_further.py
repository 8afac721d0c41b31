import math

import numpy as np
from scipy import integrate, stats

from montelab import cable, data, gaussian, importance


def limit(factor):
    def answer(width, sigma2, ell):
        slope = stats.norm(0, np.sqrt(factor * sigma2) / ell)
        y = np.linspace(*slope.interval(1 - 1e-9), 400)
        return width * integrate.trapezoid(np.hypot(1, y) * slope.pdf(y), y)

    return answer


def walk(first=1, noise=lambda rho: np.sqrt(1 - rho**2)):
    def answer(x, mu, sigma2, ell, n, rng):
        columns = [rng.normal(mu, first * sigma2**0.5, n)]
        for rho in np.exp((x[:-1] - x[1:]) / ell):
            columns.append(rng.normal(mu + rho * (columns[-1] - mu), sigma2**0.5 * noise(rho)))
        return np.transpose(columns)

    return answer


def walk_with_shared_noise(x, mu, sigma2, ell, n, rng):
    columns = [rng.normal(0, 1, n)]
    for rho in np.exp(-np.diff(x) / ell):
        columns.append(rho * columns[-1] + np.sqrt(1 - rho**2) * rng.normal())
    return mu + sigma2**0.5 * np.transpose(columns)


def weight_of(q, d, s2):
    return stats.chi2.pdf(q, d) / stats.chi2.pdf(q, d, scale=s2)


def tail(weight=weight_of, widen=1):
    def answer(d, t, n, rng):
        squares = stats.chi2(d, scale=widen * t / d).rvs(n, random_state=rng)
        return np.mean((squares > t) * weight(squares, d, widen * t / d))

    return answer


def by_trying_each(cov):
    left = [np.trace(cov - np.outer(row, row) / row[j]) for j, row in enumerate(cov)]
    return left.index(min(left))


def study(kernels=("exponential", "matern32", "matern52"), grids=(100, 1000), depths=1):
    def answer(path):
        columns = list(data.read_table(path).values())
        x, z = columns[0], columns[depths]
        fits = [cable.fit_seabed(x, z, kernel=kernel) for kernel in kernels]
        return [
            [round(cable.Crossing(x, z, s, n).expected_length(), 2) for n in grids] for s in fits
        ]

    return answer


def by_matrix(draw):
    def answer(x, mu, sigma2, ell, n, rng):
        return mu + draw(sigma2 * np.exp(-abs(x[:, None] - x) / ell), n, rng)

    return answer


def limit_by_loop(width, sigma2, ell):
    terms = [
        math.sqrt(1 + 3 * sigma2 * (y / ell) ** 2) * stats.norm.pdf(y) * 0.01
        for y in np.arange(-8, 8, 0.01)
    ]
    return width * sum(terms)


def walk_by_loop(x, mu, sigma2, ell, n, rng):
    z = np.zeros((n, len(x)))
    for k in range(n):
        z[k, 0] = stats.norm.rvs(mu, np.sqrt(sigma2), random_state=rng)
        for i in range(1, len(x)):
            rho = np.exp(-(x[i] - x[i - 1]) / ell)
            noise = np.sqrt(sigma2 * (1 - rho**2)) * stats.norm.rvs(random_state=rng)
            z[k, i] = mu + rho * (z[k, i - 1] - mu) + noise
    return z


def tail_by_loop(d, t, n, rng):
    s, total = math.sqrt(t / d), 0
    for _ in range(n):
        y = [rng.normal(0, s) for _ in range(d)]
        weight = np.prod(stats.norm.pdf(y) / stats.norm.pdf(y, 0, s))
        if sum(value**2 for value in y) > t:
            total += weight
    return total / n


def tail_by_library(d, t, n, rng):
    laws = stats.chi2(d), stats.chi2(d, scale=t / d)
    return importance.expectation(lambda q: q > t, *laws, n, rng=rng).value


def tail_by_ratio(d, t, n, rng):
    squares = t / d * rng.chisquare(d, n)
    return np.average(squares > t, weights=weight_of(squares, d, t / d))


def next_by_loop(cov):
    indices = range(len(cov))
    return max(indices, key=lambda j: sum(cov[i, j] ** 2 / cov[j, j] for i in indices))


LOOPS = {
    "cable-further-limit": limit_by_loop,
    "cable-further-walk": walk_by_loop,
    "cable-further-tilt": tail_by_loop,
    "cable-further-next": next_by_loop,
}

RIGHT = {
    "cable-further-limit": [limit(3)],
    "cable-further-walk": [
        walk(),
        lambda x, *rest: walk()(-x[::-1], *rest)[:, ::-1],
    ],
    "cable-further-tilt": [tail()],
    "cable-further-next": [by_trying_each],
    "cable-further-own-file": [study()],
}

WRONG = {
    "cable-further-limit": [
        (limit(1), "a third of their variance"),
        (lambda w, sigma2, ell: w * np.sqrt(1 + 3 * sigma2 / ell**2), "inside the square root"),
        (lambda w, sigma2, ell: w * (1 + 1.5 * sigma2 / ell**2), "so steep a seabed?"),
    ],
    "cable-further-walk": [
        (walk_with_shared_noise, "the same noise"),
        (walk(first=0), "should be random too"),
        (walk(noise=lambda rho: 1), "keep the variance"),
        (lambda x, *rest: walk()((x[1] - x[0]) * np.arange(len(x)), *rest), "its own gap?"),
        (lambda x, *rest: walk()(np.linspace(x[0], x[-1], len(x)), *rest), "its own gap?"),
        (
            by_matrix(lambda cov, n, rng: rng.multivariate_normal(0 * cov[0], cov, n)),
            "calls rng.multivariate_normal",
        ),
        (
            by_matrix(
                lambda cov, n, rng: rng.normal(size=(n, len(cov))) @ np.linalg.cholesky(cov).T
            ),
            "each pair of positions",
        ),
        (
            by_matrix(lambda cov, n, rng: gaussian.Gaussian(0, cov).sample(n, rng=rng)),
            "each pair of positions",
        ),
    ],
    "cable-further-tilt": [
        (tail(lambda q, d, s2: 1), "with no weights"),
        (tail(lambda q, d, s2: np.exp(-q / 2 + q / (2 * s2))), "without their constant factor"),
        (tail(lambda q, d, s2: weight_of(q, d, s2) / np.mean(q > d * s2)), "misses count too"),
        (tail(lambda q, d, s2: 1.5 * weight_of(q, d, s2)), "really draw from?"),
        (tail(widen=5), "really draw from?"),
        (tail_by_ratio, "should be near"),
        (lambda d, t, n, rng: np.mean(rng.chisquare(d, n) > t), "reach the event?"),
        (lambda d, t, n, rng: tail()(d, t, 20 * n, rng), "average n terms"),
        (lambda d, t, n, rng: tail()(d, t, 100, rng), "use n?"),
        (lambda d, t, n, rng: stats.chi2.sf(t, d), "does not draw from the rng"),
        (tail_by_library, "calls montelab.importance.expectation"),
    ],
    "cable-further-next": [
        (lambda cov: np.diag(cov).argmax(), "largest variance"),
        (lambda cov: (cov**2).sum(0).argmax(), "would remove"),
        (lambda cov: (cov**2 / np.diag(cov)).sum(1).argmax(), "would remove"),
        (lambda cov: np.diag(cov).argmin(), "would remove"),
        (lambda cov: (cov.sum(0) / np.diag(cov)).argmax(), "would remove"),
        (lambda cov: ((cov**2).sum(0) / np.diag(cov) ** 2).argmax(), "would remove"),
        (lambda cov: ((cov**2).sum(0) / np.diag(cov) - np.diag(cov)).argmax(), "its own included"),
        (lambda cov: abs(cov).sum(0).argmax(), "would remove"),
        (lambda cov: np.max((cov**2).sum(0) / np.diag(cov)), "should be an index"),
    ],
    "cable-further-own-file": [
        (study(kernels=["exponential"] * 3), "for the exponential kernel"),
        (study(kernels=["exponential", "matern52", "matern32"]), "statement's order"),
        (study(depths=-1), "first two columns"),
        (study(grids=(100, 100)), "for 100 segments"),
    ],
}
