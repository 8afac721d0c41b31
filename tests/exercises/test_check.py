import contextlib
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from IPython.core.formatters import DisplayFormatter
from scipy import stats

from montelab import integration
from montelab.course._run import run_cell
from montelab.exercises import Verdict, _check, check, ids, progress
from montelab.exercises._answer import Wrong
from montelab.exercises._expect import expect_close
from montelab.exercises._expect_chance import expect_law
from tests.exercises.harness import judged

BUDGET = "monte-carlo-sample-size"


def test_the_course_has_at_least_ninety_checked_exercises():
    assert len(set(ids())) == len(ids()) >= 90


def test_an_unknown_id_suggests_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'monte-carlo-ball'"):
        check("montecarlo_bal", 1)
    with pytest.raises(ValueError, match="Did you mean 'monte-carlo'"):
        progress("montecarlo")
    with pytest.raises(ValueError, match="id comes first"):
        check(abs, "monte-carlo-pi")


def test_an_exception_is_shown_at_the_students_line():
    cell = {"np": np}
    run_cell("def f(n, rng):\n    x = rng.random(n)\n    return np.stack([x, x[1:]])", "cell", cell)
    message = check("monte-carlo-pi", cell["f"]).message
    assert "line 3, in f\n    return np.stack([x, x[1:]])\nValueError" in message
    assert "shape_base" not in message and "montelab" not in message


def test_a_changed_signature_or_a_called_function_is_explained():
    assert "2 argument(s), but it takes (n)" in check("monte-carlo-pi", lambda n: 3).message
    assert "without parentheses" in check("monte-carlo-pi", 3.14).message


def unfinished(n, rng):
    raise NotImplementedError


@pytest.mark.parametrize(
    "answer", [..., None, unfinished, lambda n, rng: 4 * ..., lambda n, r: None]
)
def test_placeholders_are_not_attempted(answer):
    assert check("monte-carlo-pi", answer).status == "not attempted"


@pytest.mark.parametrize("answer", [414_682, 414_682.0, np.float32(414_682), [414_682]])
def test_any_form_of_a_number_passes(answer):
    assert check(BUDGET, answer)


def test_the_same_answer_gets_the_same_verdict():
    def answer(n, rng):
        return 4 * np.sqrt(1 - rng.random(n) ** 2).mean()

    assert check("monte-carlo-pi", answer) == check("monte-carlo-pi", answer)
    assert check("monte-carlo-pi", answer) != check("monte-carlo-pi", answer, rng=5)


def test_require_raises_unless_the_answer_passes():
    assert check(BUDGET, 414_682).require() is None
    for answer in (..., 3):
        with pytest.raises(AssertionError, match=BUDGET):
            check(BUDGET, answer).require()


def test_a_students_text_stays_text():
    page = check(BUDGET, "<script>x</script>")._repr_mimebundle_()["text/html"]
    assert "<script>" not in page and "&lt;script&gt;" in page


def test_progress_follows_the_latest_verdicts(monkeypatch):
    monkeypatch.setattr(_check, "_latest", {})
    check(BUDGET, 414_682)
    check("monte-carlo-pi", lambda n, rng: 3)
    assert progress() == progress("monte-carlo")
    assert progress().n_passed == 1
    assert progress().statuses["monte-carlo-pi"] == "failed"
    check(BUDGET, 5)
    assert repr(progress()).startswith(f"0 of {len(ids('monte-carlo'))} ")


def test_a_student_cannot_spoil_the_checks_own_arrays():
    values = np.array([3.0, 1.0])
    assert judged(lambda x: x.sort() or 0, values)
    assert list(values) == [3, 1]


@pytest.mark.parametrize(
    ("right", "wrong", "told"),
    [
        (stats.norm(), stats.norm(0, 0.5**0.5), "The variance is 0.[45]"),
        (stats.poisson(3), stats.poisson(3, loc=1), "The mean is [34]"),
    ],
)
def test_a_wrong_law_is_described_and_drawn(right, wrong, told):
    expect_law(right.rvs(20_000, random_state=1), right, "It")
    with pytest.raises(Wrong, match=f"{told}.* Slip") as caught:
        expect_law(wrong.rvs(20_000, random_state=1), right, "It", slips={"Slip": wrong})
    assert caught.value.picture().startswith(b"\x89PNG")


def test_a_wrong_entry_is_located():
    with pytest.raises(Wrong, match=r"at index \[1, 0\], is 5, and should be 0"):
        expect_close([[1, 0], [5, 1]], np.eye(2), "It")


def test_a_whole_result_in_place_of_its_number_is_pointed_to_the_field():
    verdict = check("monte-carlo-pi", lambda n, rng: integration.average(rng.random(n)))
    assert verdict.status == "failed" and "its .value" in verdict.message


def written_in(encoding, write):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="\n", write_through=True)
    write(stream)
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.parametrize(
    ("answer", "title"),
    [(414_682, "[+] Passed"), (3, "[x] Not yet right"), (..., "[ ] Not attempted")],
)
def test_a_verdict_and_the_progress_print_on_any_stream(encoding, answer, title):
    for report in (check(BUDGET, answer), progress()):
        assert title in written_in(encoding, lambda stream, r=report: print(r, file=stream))


@given(st.text())
def test_any_message_is_spelt_in_ascii_and_ascii_is_left_alone(message):
    text = repr(Verdict("a", "failed", message))
    assert text.isascii() and (text.endswith(message) or not message.isascii())


@pytest.mark.parametrize(
    ("message", "spelt"),
    [
        ("−ln(1 − U)/λ ≥ 0", "-ln(1 - U)/lambda >= 0"),
        ("AAᵀ ≠ Σ, 2³¹ × ½", "AA^T != Sigma, 2^31 x 1/2"),
        ("√(2π)σₙ…", "sqrt(2 pi)sigma_n..."),
        ("∫ f ∝ ℓ", "<integral> f <proportional to> l"),
    ],
)
def test_signs_stay_readable_in_ascii(message, spelt):
    assert str(Verdict("a", "failed", message)).endswith(f"(a): {spelt}")


@pytest.mark.parametrize(
    ("encoding", "shown"), [("utf-8", "✓ Passed (a): π\n"), ("cp1252", "[+] Passed (a): pi\n")]
)
def test_require_shows_the_signs_that_the_stream_has(encoding, shown):
    def require(stream):
        with contextlib.redirect_stdout(stream):
            Verdict("a", "passed", "π").require()

    assert written_in(encoding, require) == shown


def test_a_notebook_keeps_the_signs():
    for report in (check(BUDGET, 414_682), progress()):
        shown, _ = DisplayFormatter().format(report)
        assert all("✓ Passed" in form for form in shown.values()) and "text/plain" in shown
