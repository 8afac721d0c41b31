"""A message says what was passed in, what came back and what is off, and no more than it knows."""

import math
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from montelab.exercises._answer import Wrong
from montelab.exercises._expect import UNKNOWN_CAUSE
from montelab.exercises._expect_chance import _worst_gap
from montelab.exercises._kit import expect_close, expect_independent, expect_law
from tests.exercises.harness import RNG, judged, student

X = np.array([1.5, 2.5, 4.5])


def told(code, **options):
    def compare(result):
        expect_close(result, np.log(X), "The result", **options)

    verdict = judged(student(code), X, compare=compare)
    assert verdict.status == "failed"
    return verdict.message


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("def f(x): print(np.log(x))", "prints, but returns no result"),
        ("def f(x):\n print(np.log(x))\n return ...", "use return"),
        ("f = lambda x: np.log(x / 2).round(2) + 0.69", "rounded on the way?"),
        ("def f(x): np.log(x)", "returned None. Does every way through it end in return"),
        ("f = lambda x: np.log(x).round(4)", "rounded to 4 decimals"),
        ("f = lambda x: np.log2(x) * 0.69314", "rounded on the way?"),
        ("import math\nf = lambda x: math.log(x)", "a function that takes a single number"),
        ("f = lambda x: np.log(x) if x > 0 else 0", "np.where"),
        ("f = lambda x: np.log(x)[:, None]", "one column: .ravel()"),
        ("f = lambda x: np.log(x).sum()", "should have shape (3,), but is a single number"),
        ("f = lambda x: -np.log(x)", "Only the sign"),
        ("f = lambda x: np.log10(x)", "about 0.434 times"),
        ("f = lambda x: x ^ 2", "a power is **"),
        ("f = lambda x: log(x)", "does not know that name"),
        ("f = lambda x: np.log(x - 2)", "NaN at index [0]"),
        ("f = lambda x: np.log(x) + 0j", ".real"),
    ],
)
def test_a_beginners_slip_is_named(code, words):
    assert words in told(code)


def test_a_message_shows_the_call_and_its_result():
    assert told("def f(x): return 2 * x").endswith(
        "The last call was f(x = [1.5, 2.5, 4.5])\nIt returned [3, 5, 9]"
    )

    def refuse(result):
        raise Wrong("No.")

    arguments = stats.expon(scale=2), np.sqrt, np.zeros((900, 2)), RNG
    message = judged(lambda law, g, u, rng: 1, *arguments, compare=refuse).message
    shown = "law = stats.expon(scale=2)", "g = np.sqrt", "u = an array of shape (900, 2)", "    rng"
    assert all(text in message for text in shown)


def test_a_cause_is_asserted_only_if_the_answer_shows_that_one_alone():
    square = "f = lambda x: x**2"
    assert "Squared." in told(square, slips={"Squared.": X**2, "Cubed.": X**3}, ask="Why?")
    for slips in ({"Cubed.": X**3}, {"Squared.": X**2, "Times x.": X * X}):
        assert f"differ. {UNKNOWN_CAUSE} Why?\n" in told(square, slips=slips, ask="Why?")


@given(st.floats(5, 1e6), st.integers(1, 5))
def test_rounding_is_named_whenever_enough_digits_show_it(value, decimals):
    if not math.isclose(round(value, decimals), value, rel_tol=2e-6):
        with pytest.raises(Wrong, match="rounded to"):
            expect_close(round(value, decimals), value, "It")


def test_what_an_answer_prints_is_cut_short_and_never_reaches_stderr(capsys):
    def chatty():
        for i in range(10_000):
            print("step", i)
            print("progress", file=sys.stderr)
        return 1

    assert judged(chatty)
    out, err = capsys.readouterr()
    assert out.startswith("step 0\n") and len(out) < 2000 and "printed more" in out and not err


def test_a_result_that_a_check_cannot_read_still_gets_a_verdict():
    assert judged(lambda: "text", compare=np.isinf).status == "failed"


def test_a_missing_tail_is_seen():
    x = stats.expon.ppf(0.997 * np.random.default_rng(1).random(20_000))
    with pytest.raises(Wrong, match="0% of the values lie above"):
        expect_law(x, stats.expon(), "It")


@pytest.mark.parametrize("law", [stats.norm(), stats.poisson(2)])
def test_the_p_value_of_a_law_is_valid(law):
    samples = np.sort(law.rvs((1000, 40), random_state=1))
    small = sum(_worst_gap(x, law)[0] <= 0.05 for x in samples)
    assert small <= stats.binom.isf(1e-4, 1000, 0.05)


def test_draws_that_are_sorted_repeated_or_mirrored_are_not_independent():
    z = np.random.default_rng(1).normal(size=2000)
    expect_independent(z, "It")
    for sample in (
        np.sort(z),
        np.repeat(z, 2),
        np.append(z, -z),
        np.append(z, z * np.sign(z[::-1])),
    ):
        with pytest.raises(Wrong, match="independent"):
            expect_independent(sample, "It")
