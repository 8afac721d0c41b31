import itertools
import math
import statistics

import numpy as np
from scipy import linalg, stats

from montelab import cable, data, gaussian, integration

inv = np.linalg.inv


def by_root(root=np.linalg.cholesky, draw=lambda rng, size: rng.normal(size=size)):
    return lambda mean, cov, n, rng: (mean[:, None] + root(cov) @ draw(rng, (len(mean), n))).T


def mirrored(rng, size):
    half = rng.normal(size=size)[:, : (size[1] + 1) // 2]
    return np.hstack([half, -half])[:, : size[1]]


def conditioned(oo, uo, uu, mu=0, depths=0):
    law = gaussian.Gaussian(mu, np.block([[oo, uo.T], [uo, uu]]))
    return law.condition(range(len(oo)), depths)


def by_loop(profiles, step):
    if np.ndim(profiles) == 2:
        return [by_loop(row, step) for row in profiles]
    return sum(math.hypot(step, b - a) for a, b in itertools.pairwise(profiles))


def ranges(scale=np.std, tails=(2.5, 97.5)):
    return lambda v: [stats.norm.interval(0.95, v.mean(), scale(v)), np.percentile(v, tails)]


def summary(scale, ends):
    return lambda v: [v.mean(), 1.96 * scale(v), *ends(v), (v >= 525).sum() / len(v)]


def sorted_ends(v):
    return np.sort(v)[[int(0.025 * len(v)), int(0.975 * len(v))]]


def normal_tail(v, t):
    return stats.norm.sf(t, v.mean(), v.std())


def matrix_from_spare_parts(x, sigma2, ell):
    return cable.Seabed(0, sigma2, ell).covariance(x[:, None] - x)


def compare_from_spare_parts(profiles, mean_profile, step):
    return cable.length(profiles, step).mean(), cable.length(mean_profile, step)


def percentile(q):
    return lambda v: np.percentile(v, q)


def from_file(mean=cable.Crossing.expected_length, order=None, size=10_000, depths=1):
    def answer(path, seabed, rng):
        columns = list(data.read_table(path).values())
        route = cable.Crossing(columns[0], columns[depths], seabed)
        lengths = cable.length(route.sample_profiles(size, rng=rng), route.step)
        return mean(route), (order or percentile(99))(lengths)

    return answer


def simulate_by_loop(mean, cov, n, rng):
    rows = []
    for _ in range(n):
        normals = [rng.normal() for _ in mean]
        root = np.linalg.cholesky(cov)
        rows.append(
            [m + sum(root[i, j] * y for j, y in enumerate(normals)) for i, m in enumerate(mean)]
        )
    return np.array(rows)


def histogram_by_loop(lengths, edges):
    return [
        sum(a <= length < b for length in lengths) / len(lengths) / (b - a)
        for a, b in itertools.pairwise(edges)
    ]


def ranges_by_loop(lengths):
    centre, reach = statistics.mean(lengths), 1.96 * statistics.stdev(lengths)
    ordered, k = sorted(lengths), round(0.025 * len(lengths))
    return (centre - reach, centre + reach), (ordered[k], ordered[-k])


def overrun_by_loop(lengths, threshold):
    hits = [1 if length > threshold else 0 for length in lengths]
    return statistics.mean(hits), statistics.stdev(hits) / math.sqrt(len(hits))


def summary_by_loop(lengths):
    half_width = 1.96 * statistics.stdev(lengths) / math.sqrt(len(lengths))
    ends, probability = ranges_by_loop(lengths)[1], overrun_by_loop(lengths, 525)[0]
    return statistics.mean(lengths), half_width, *ends, probability


def from_file_by_loop(path, seabed, rng):
    route = cable.Crossing(*list(data.read_table(path).values())[:2], seabed)
    lengths = by_loop(route.sample_profiles(10_000, rng=rng), route.step)
    return route.expected_length(), sorted(lengths)[9900]


_LOOPS = {
    "simulation": simulate_by_loop,
    "length": by_loop,
    "jensen": lambda p, m, step: (statistics.mean(by_loop(p, step)), by_loop(m, step)),
    "running-mean": lambda v: [sum(v[:k]) / k for k in range(1, len(v) + 1)],
    "histogram": histogram_by_loop,
    "range": ranges_by_loop,
    "overrun": overrun_by_loop,
    "more": summary_by_loop,
    "own-file": from_file_by_loop,
}

_RIGHT = {
    "covariance": [lambda h, s, ell: s / math.e ** (h / ell)],
    "distances": [lambda x: [[abs(a - b) for b in x] for a in x]],
    "covariance-matrix": [
        lambda x, s, ell: [s * np.exp(-abs(x - a) / ell) for a in x],
        matrix_from_spare_parts,
    ],
    "blocks": [lambda s, o, u: [s[o][:, o], s[u][:, o], s[u][:, u]]],
    "mean": [lambda mu, z, oo, uo: list(mu + uo @ inv(oo) @ (z - mu))],
    "variance": [
        lambda oo, uo, uu: inv(inv(np.block([[uu, uo], [uo.T, oo]]))[: len(uu), : len(uu)])
    ],
    "simulation": [
        by_root(linalg.sqrtm),
        by_root(lambda cov: gaussian.Gaussian(0, cov).factor),
        by_root(draw=lambda rng, size: stats.norm.rvs(size=size, random_state=rng)),
    ],
    "length": [by_loop],
    "jensen": [
        lambda p, m, step: [np.mean(by_loop(p, step)), by_loop(m, step)],
        compare_from_spare_parts,
    ],
    "running-mean": [lambda v: [v[: k + 1].mean() for k in range(len(v))]],
    "histogram": [lambda v, edges: np.histogram(v, edges, density=True)[0]],
    "range": [ranges(), lambda v: (ranges()(v)[0], sorted_ends(v))],
    "overrun": [lambda v, t: (sum(v > t) / len(v), stats.sem(v > t))],
    "more": [
        summary(stats.sem, sorted_ends),
        summary(lambda v: integration.average(v).standard_error, sorted_ends),
    ],
    "own-file": [
        from_file(),
        from_file(order=lambda v: np.sort(v)[-100]),
        from_file(order=lambda v: np.quantile(v, 0.99, method="lower"), size=30_000),
        lambda path, seabed, rng: from_file()(path, seabed, rng.spawn(1)[0]),
    ],
}

_WRONG = {
    "covariance": [
        (lambda h, s, ell: s**2 * np.exp(-h / ell), "squares sigma2"),
        (lambda h, s, ell: 12 * np.exp(-h / 50), "project's 12 and 50"),
        (lambda h, s, ell: s * math.exp(-h / ell), "takes a single number"),
        (lambda h, s, ell: cable.Seabed(0, s, ell).covariance(h), "calls montelab.cable.Seabed"),
    ],
    "distances": [
        (lambda x: x[:, None] - x, "never negative"),
        (lambda x: linalg.toeplitz(5 * np.arange(len(x))), "step of 5"),
        (lambda x: linalg.toeplitz(abs(x - x[0])), "positions i and j"),
    ],
    "covariance-matrix": [
        (lambda x, s, ell: np.exp(-abs(x[:, None] - x) / ell), "variance is missing"),
        (lambda x, s, ell: s * np.exp(-x / ell), "shape (3, 3)"),
        (lambda x, s, ell: s * np.exp((x - x[:, None]) / ell), "positions i and j"),
        (lambda x, s, ell: linalg.toeplitz(s * np.exp((x[0] - x) / ell)), "this uneven x?"),
        (lambda x, s, ell: s * np.eye(len(x)), "nearly 0 at once"),
    ],
    "blocks": [
        (lambda s, o, u: (s[o, o], s[u][:, o], s[u, u]), "paired off"),
        (lambda s, o, u: (s[o][:, o], s[o][:, u], s[u][:, u]), "gives the rows"),
        (
            lambda s, o, u: (s[: o.size, : o.size], s[o.size :, : o.size], s[o.size :, o.size :]),
            "to come first",
        ),
    ],
    "mean": [
        (lambda mu, z, oo, uo: mu + uo @ inv(oo) @ z, "not their departures"),
        (lambda mu, z, oo, uo: uo @ inv(oo) @ (z - mu), "not the depth itself"),
        (lambda mu, z, oo, uo: mu + uo @ oo**-1 @ (z - mu), "each entry"),
        (lambda mu, z, oo, uo: mu + uo @ (z - mu) / oo[0, 0], "uncorrelated"),
        (
            lambda mu, z, oo, uo: conditioned(oo, uo, 99 * np.eye(len(uo)), mu, z).mean[len(z) :],
            "calls montelab.gaussian.Gaussian.condition",
        ),
    ],
    "variance": [
        (lambda oo, uo, uu: uu + uo @ inv(oo) @ uo.T, "reduce the variance"),
        (lambda oo, uo, uu: uu - uo @ oo**-1 @ uo.T, "each entry"),
        (lambda oo, uo, uu: np.diag(uu - uo @ inv(oo) @ uo.T), "whole matrix"),
        (
            lambda oo, uo, uu: conditioned(oo, uo, uu).cov[len(oo) :, len(oo) :],
            "calls montelab.gaussian.Gaussian.condition",
        ),
    ],
    "simulation": [
        (by_root(linalg.cholesky), "transposed"),
        (by_root(lambda cov: cov), "square root of it"),
        (by_root(lambda cov: np.diag(np.diag(cov) ** 0.5)), "ignores the correlations"),
        (lambda mean, *rest: by_root()(0 * mean, *rest), "mean has not been added"),
        (lambda mean, cov, n, rng: by_root()(mean, cov, 1000, rng), "shape (3, 2)"),
        (by_root(draw=lambda rng, size: rng.normal(size=(size[0], 1)) * np.ones(size)), "the same"),
        (by_root(draw=mirrored), "independent draws"),
        (by_root(draw=lambda rng, size: np.sign(rng.normal(size=size))), "the shape is not"),
        (by_root(draw=lambda rng, size: rng.random(size)), "calls rng.random"),
        (by_root(draw=lambda rng, size: rng.uniform(-1, 1, size) * 3**0.5), "calls rng.uniform"),
        (lambda mean, cov, n, rng: rng.multivariate_normal(mean, cov, n), "calls rng.multivariate"),
        (
            lambda mean, cov, n, rng: gaussian.Gaussian(mean, cov).sample(n, rng=rng),
            "calls montelab.gaussian.Gaussian.sample",
        ),
    ],
    "length": [
        (lambda p, step: np.sqrt(step + np.diff(p) ** 2).sum(-1), "but not the step"),
        (lambda p, step: np.hypot(step, np.diff(p)).sum(), "more axes than it should"),
        (lambda p, step: by_loop(p[..., :-1], step), "last segment"),
        (cable.length, "calls montelab.cable.length"),
    ],
    "jensen": [
        (lambda p, m, step: (by_loop(p.mean(0), step), by_loop(m, step)), "profiles first"),
        (lambda p, m, step: (by_loop(m, step), np.mean(by_loop(p, step))), "should come second"),
        (lambda p, m, step: compare_from_spare_parts(p, p.mean(0), step), "not mean_profile"),
        (lambda p, m, step: compare_from_spare_parts(p, m, 5), "step of 5"),
    ],
    "running-mean": [
        (np.cumsum, "partial sums"),
        (lambda v: np.cumsum(v) / len(v), "total number"),
        (lambda v: np.cumsum(v) / np.arange(len(v)), "division by 0"),
        (lambda v: integration.running_mean(v)[0], "calls montelab.integration.running_mean"),
    ],
    "histogram": [
        (lambda v, edges: np.histogram(v, edges)[0] / len(v), "it is the areas"),
        (lambda v, edges: np.histogram(v, edges)[0] / len(v) / np.diff(edges)[0], "of the first"),
        (lambda v, edges: np.histogram(v, edges, density=True), "heights alone"),
    ],
    "range": [
        (ranges(scale=stats.sem), "one draw of L"),
        (ranges(tails=(5, 95)), "holds 90%"),
        (ranges(tails=(2, 98)), "What share"),
        (ranges(tails=(0.025, 0.975)), "per cent"),
        (lambda v: [ranges()(v)[0]] * 2, "assumes a normal law"),
    ],
    "overrun": [
        (lambda v, t: (np.mean(v < t), stats.sem(v < t)), "inequality"),
        (lambda v, t: (np.mean(v > t), np.std(v > t)), "one indicator"),
        (lambda v, t: overrun_by_loop(v, 525), "share above 525"),
        (lambda v, t: (normal_tail(v, t), stats.sem(v > t)), "a normal law"),
        (lambda v, t: (np.mean(v > t), np.sqrt(np.mean(v > t) / len(v))), "Of which terms"),
        (lambda v, t: (0.10645, 0.0015420635), "How many of the lengths"),
        (lambda v, t: integration.average(v > t), "calls montelab.integration.average"),
    ],
    "more": [
        (summary(np.std, sorted_ends), "not for its mean"),
        (summary(stats.sem, lambda v: ranges(stats.sem)(v)[0]), "not the range for L"),
        (summary(stats.sem, lambda v: ranges()(v)[0]), "assumes a normal law"),
        (lambda v: [*summary(stats.sem, sorted_ends)(v)[:4], normal_tail(v, 525)], "a normal law"),
    ],
    "own-file": [
        (from_file(mean=lambda c: cable.length(c.mean_profile, c.step)), "mean profile"),
        (from_file(order=lambda v: v.mean() + 2.326 * v.std()), "L is skewed"),
        (from_file(order=percentile(1)), "lower tail"),
        (from_file(order=percentile(97.5)), "should be on 1%"),
        (from_file(order=percentile(99.5)), "should be on 1%"),
        (from_file(depths=-1), "first two columns"),
        (from_file(size=1000), "How many seabeds"),
        (lambda path, seabed, rng: from_file()(path, seabed, None), "does not draw from the rng"),
    ],
}

LOOPS = {f"submarine-cable-{step}": answer for step, answer in _LOOPS.items()}
RIGHT = {f"submarine-cable-{step}": answers for step, answers in _RIGHT.items()}
WRONG = {f"submarine-cable-{step}": answers for step, answers in _WRONG.items()}
