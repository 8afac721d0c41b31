import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from montelab import ReliabilityWarning, integration, mcmc
from montelab.diagnostics import autocorrelation, average, batch_means, ess, rhat
from tests.laws import plausible_count, within_error

# One worker runs these. ArviZ writes a file at its first import of the day, and two at once clash.
pytestmark = pytest.mark.xdist_group("arviz")


@pytest.fixture(scope="module")
def arviz():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    return arviz


def autoregression(rho, shape, seed=1):
    noise = np.random.default_rng(seed).normal(size=shape)
    noise[..., 1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], noise)


def metropolis(shape, n_steps):
    start = np.random.default_rng(0).normal(size=shape)
    walk = mcmc.RandomWalk(2.4)
    return mcmc.metropolis_hastings(
        lambda x: -0.5 * (x**2).sum(axis=1), start, n_steps, proposal=walk, rng=1
    ).draws


CHAINS = {
    "independent": autoregression(0, (4, 1000)),
    "slow": autoregression(0.995, (4, 1001)),
    "alternating": autoregression(-0.9, (4, 500)),
    "unmixed": autoregression(0.5, (4, 500)) + np.array([[0], [0], [5], [5]]),
    "unequal spread": autoregression(0.5, (2, 500)) * [[1], [4]],
    "drifting": autoregression(0.5, (3, 500)) + np.linspace(0, 4, 500),
    "heavy tails": 1 / autoregression(0.8, (4, 500)),
    "ties": np.round(autoregression(0.8, (4, 500))),
    "indicator": autoregression(0.8, (4, 500)) > 1,
}


def assert_agrees(arviz, x):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)
        ours = [ess(x), ess(x, method="mean"), rhat(x), average(x).standard_error]
    x = np.asarray(x, dtype=float)
    theirs = [arviz.ess(x), arviz.ess(x, method="mean"), arviz.rhat(x), arviz.mcse(x)]
    assert ours == pytest.approx([np.asarray(value).item() for value in theirs], rel=1e-9)


@pytest.mark.parametrize("name", CHAINS)
def test_agrees_with_arviz(arviz, name):
    assert_agrees(arviz, CHAINS[name])


@given(st.floats(-0.95, 0.99), st.integers(2, 4), st.integers(4, 60), st.integers(0, 1000))
def test_agrees_with_arviz_on_short_chains(arviz, rho, chains, n, seed):
    assert_agrees(arviz, autoregression(rho, (chains, n), seed))


def test_draws_go_into_arviz_as_they_are(arviz):
    draws = metropolis((4, 3), 500)
    dataset = arviz.convert_to_dataset(draws)
    assert ess(draws) == pytest.approx(arviz.ess(dataset)["x"].values, rel=1e-9)
    assert rhat(draws) == pytest.approx(arviz.rhat(dataset)["x"].values, rel=1e-9)


def test_one_chain(arviz):
    x = autoregression(0.7, 2000)
    assert ess(list(x)) == pytest.approx(arviz.ess(x), rel=1e-9)
    assert rhat(x) < 1.05 < rhat(x + np.linspace(0, 4, 2000))


def test_autocorrelation_is_the_direct_sum():
    x = autoregression(0.6, (3, 40))
    direct = sum(np.correlate(row, row, "full")[39:] for row in x - x.mean(axis=1, keepdims=True))
    assert autocorrelation(x) == pytest.approx(direct / direct[0])
    assert autocorrelation(x, 0) == [1]


def test_ess_of_an_autoregression():
    sizes = [ess(x) for x in autoregression(0.5, (20, 4, 5000))]
    assert within_error(np.mean(sizes), 20_000 / 3, integration.average(sizes).standard_error)


@pytest.mark.filterwarnings("ignore::montelab.ReliabilityWarning")
def test_interval_covers_where_the_independent_one_does_not():
    runs = metropolis((1600, 1), 500).reshape(400, 4, 500)
    ours = np.array([average(x).interval() for x in runs])
    naive = np.array([integration.average(x.ravel()).interval() for x in runs])
    assert plausible_count((ours.prod(axis=1) < 0).sum(), 400, 0.95)
    assert not plausible_count((naive.prod(axis=1) < 0).sum(), 400, 0.95)


@pytest.mark.parametrize(("shift", "unit"), [(1e9, 1), (0, 1e-200), (0, 1e200)])
def test_units_and_origin_are_irrelevant(shift, unit):
    x = CHAINS["ties"]
    y = shift + unit * x
    assert average(y).standard_error / unit == pytest.approx(average(x).standard_error)
    assert ess(y, method="mean") == pytest.approx(ess(x, method="mean"))
    assert autocorrelation(y, 5) == pytest.approx(autocorrelation(x, 5))


@pytest.mark.parametrize("function", [ess, rhat, autocorrelation])
def test_a_chain_that_never_moved(function):
    with pytest.raises(ValueError, match=r"never moved from 0\.1"):
        function([0.1] * 1000)
    with pytest.warns(ReliabilityWarning, match=r"chain 1 stayed at 0\.1"):
        function([autoregression(0, 1000), [0.1] * 1000])


def test_missing_a_rare_event_is_not_being_stuck():
    hits, p = autoregression(0, (300, 100)) > 2, stats.norm.sf(2)
    assert not hits.any(axis=1).all()
    assert average(hits).standard_error == pytest.approx(np.sqrt(p * (1 - p) / hits.size), rel=0.1)
    hits[7] = True
    with pytest.warns(ReliabilityWarning, match="1 of 300 chains never moved"):
        average(hits)


def test_chains_frozen_at_different_points():
    with pytest.warns(ReliabilityWarning, match="2 of 2 chains never moved"):
        assert rhat([[0.1] * 1000, [0.7] * 1000]) == np.inf


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ([0.1] * 1000, "never moved"),
        (CHAINS["unmixed"], "R-hat is"),
        (autoregression(0, (1, 50)), "effective sample size|R-hat is"),
        (np.tile(np.repeat([0, 1], 20), 20), "effective sample size"),
        (autoregression(0.9, (500, 8)), "too short"),
        (autoregression(0, (1000, 12)), "too short"),
    ],
)
def test_average_says_when_not_to_trust_it(draws, message):
    with pytest.warns(ReliabilityWarning, match=message):
        assert average(draws).value == pytest.approx(np.mean(draws))


@pytest.mark.parametrize("function", [ess, rhat, autocorrelation, average, batch_means])
@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ([], "at least 4"),
        (np.ones((100, 2)), "transpose"),
        ([1, 2, np.nan, 4], "missing value"),
        ([[1, 2, 3, 4], [1, 2]], "equal length"),
        (np.ones((2, 5, 2, 2)), r"shape \(chain, draw\)"),
    ],
)
def test_bad_draws(function, draws, message):
    with pytest.raises(ValueError, match=message):
        function(draws)


def test_bad_options():
    with pytest.raises(ValueError, match="at most 3"):
        autocorrelation([1, 2, 3, 4], 4)
    with pytest.raises(ValueError, match="method"):
        ess([1, 2, 3, 4], method="rank")
    with pytest.raises(ValueError, match="pick one coordinate"):
        average(np.ones((2, 9, 2)))


def test_rhat_of_transposed_chains_is_reported():
    apart = np.random.default_rng(1).normal(size=(4, 1000)) + np.arange(4)[:, None] % 2
    assert rhat(apart) > 1.05
    with pytest.warns(ReliabilityWarning, match="transpose"):
        rhat(apart.T)


@pytest.mark.parametrize("diagnostic", [autocorrelation, average, ess, rhat])
def test_a_whole_run_is_told_what_to_pass(diagnostic):
    run = mcmc.Chains(np.zeros((2, 10, 1)), np.zeros(2))
    with pytest.raises(ValueError, match=r"pass its \.draws"):
        diagnostic(run)


def said(function, draws):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(draws)
    return " ".join(str(warning.message) for warning in caught)


EVERY = [autocorrelation, average, batch_means, ess, rhat]


@pytest.mark.parametrize("function", EVERY)
@pytest.mark.parametrize("shape", [(4, 500), (50, 2000), (50, 60), (200, 220), (200, 60)])
@pytest.mark.parametrize("rho", [0.5, 0.95])
def test_swapped_axes_are_reported_and_right_ones_are_not(function, shape, rho):
    x = autoregression(rho, shape)
    assert "swapaxes" in said(function, x.T)
    assert "transpose" not in said(function, x)


def test_the_ess_that_swapped_axes_would_hide():
    assert ess(autoregression(0.95, (50, 2000))) == pytest.approx(100_000 / 39, rel=0.15)


@pytest.mark.parametrize("function", EVERY)
def test_swapped_axes_are_reported_in_several_dimensions(function):
    draws = metropolis((60, 2), 100)
    draws[:, :, 0] = autoregression(0, (60, 100))
    with pytest.raises(ReliabilityWarning, match=r"100 chains of 60 draws.*swapaxes"):
        function(draws.swapaxes(0, 1))


def test_swapped_chains_are_reported_when_they_are_stuck_in_different_places():
    x = autoregression(0.8, (50, 80)) * np.geomspace(0.1, 10, 50)[:, None] + np.arange(50)[:, None]
    assert "swapaxes" in said(ess, x.T)


def from_sorted_starts(rho, shape):
    fading = np.linspace(-100, 100, shape[0])[:, None] * rho ** np.arange(shape[1])
    return autoregression(rho, shape) + fading


@pytest.mark.parametrize("shape", [(5, 5), (1000, 4), (2000, 12), (200, 60)])
@pytest.mark.parametrize(
    "make",
    [
        lambda shape: autoregression(0, shape),
        lambda shape: autoregression(-0.95, shape),
        lambda shape: autoregression(0.999, shape),
        lambda shape: 1 / autoregression(0.9, shape),
        lambda shape: autoregression(0.9, shape[0] * shape[1]).reshape(shape),
        lambda shape: autoregression(0.9, shape) + 10 * 0.9 ** np.arange(shape[1]),
        lambda shape: from_sorted_starts(0.5, shape),
        lambda shape: from_sorted_starts(0.95, shape),
        lambda shape: metropolis((shape[0], 1), shape[1]),
    ],
)
def test_many_short_chains_are_not_taken_for_swapped_ones(make, shape):
    x = make(shape)
    assert "transpose" not in said(rhat, x) + said(average, x)


def test_chance_and_faint_likeness_are_not_taken_for_swapped_axes():
    two_modes = autoregression(0, (2000, 12)) + np.repeat([0, 8], 1000)[:, None]
    faint = autoregression(0.05, (200, 200)).T
    for x in [*autoregression(0, (100, 20, 4)), two_modes, faint]:
        assert said(autocorrelation, x) == ""


def test_degrees_of_freedom_count_the_lags_on_both_sides():
    square_wave = np.tile(np.repeat([0, 1], 20), 20)  # its autocorrelation reaches 0 at lag 10
    with pytest.warns(ReliabilityWarning):
        assert average(square_wave).degrees_of_freedom == pytest.approx(800 / 21)


@given(st.integers(2, 30), st.integers(1, 3))
@pytest.mark.filterwarnings("ignore::montelab.ReliabilityWarning")
def test_batch_means_give_students_interval_on_the_means(n_batches, chains):
    x = autoregression(0.5, (chains, 7 * n_batches))
    means, found = x.reshape(-1, 7).mean(axis=1), batch_means(x, n_batches)
    exact = stats.ttest_1samp(means, 0)
    assert found.interval(0.9) == pytest.approx(tuple(exact.confidence_interval(0.9)))
    assert (found.degrees_of_freedom, found.n) == (exact.df, x.size)
    assert found.ess == pytest.approx(x.var(ddof=1) / found.standard_error**2)


def test_batches_of_unequal_length_lose_no_draw():
    found = batch_means([1, 3, 6, 7, 8], 2)  # means 2 and 7, of 2 and 3 draws
    assert (found.value, found.standard_error) == pytest.approx((5, np.sqrt((2 * 9 + 3 * 4) / 5)))


@pytest.mark.parametrize(
    ("shape", "batches"),
    [(8, 2), (60, 3), (200, 5), (9999, 5), ((2, 8), 2), ((4, 200), 8), ((50, 200), 50)],
)
def test_the_default_number_of_batches(shape, batches):
    assert batch_means(autoregression(0, shape)).degrees_of_freedom == batches - 1


@pytest.mark.filterwarnings("ignore::montelab.ReliabilityWarning")
@pytest.mark.parametrize(("rho", "n"), [(0.5, 200), (0.9, 1000), (0, 8)])
def test_batch_means_cover(rho, n):
    ends = np.array([batch_means(x).interval() for x in autoregression(rho, (1000, n))])
    assert plausible_count((ends.prod(axis=1) < 0).sum(), 1000, 0.95)


@pytest.mark.parametrize(("shift", "unit"), [(1e9, 1), (0, 1e-200), (0, 1e200)])
def test_batch_means_in_any_units(shift, unit):
    x = CHAINS["ties"]
    error = batch_means(shift + unit * x).standard_error
    assert error / unit == pytest.approx(batch_means(x).standard_error)


@pytest.mark.parametrize(
    ("draws", "n_batches", "message"),
    [
        (np.repeat(autoregression(0, 2000), 20), 1600, "batches of 25 draws are short.*about 2"),
        ([0.1] * 100, None, "every batch has the mean 0.1"),
        ([0.1, 0.3] * 100, None, "every batch has the mean 0.2"),
        ([autoregression(0, 100), [0.1] * 100], None, "never moved"),
    ],
)
def test_batch_means_say_when_not_to_trust_them(draws, n_batches, message):
    with pytest.warns(ReliabilityWarning, match=message):
        batch_means(draws, n_batches)


@pytest.mark.parametrize("n_batches", [1, 2.5, 11, 10**12])
def test_a_bad_number_of_batches(n_batches):
    with pytest.raises(ValueError, match="n_batches"):
        batch_means(np.arange(10), n_batches)
