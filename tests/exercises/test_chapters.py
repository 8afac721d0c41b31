"""Every exercise has a solution, and every check is tested both ways."""

import re

import pytest

from montelab.exercises import check, ids
from montelab.exercises._check import UNREADABLE, judge
from montelab.exercises._expect import UNKNOWN_CAUSE
from montelab.exercises._expect_chance import ALPHA
from tests.exercises.harness import PAGES, chapter_answers, other_answers

pytestmark = pytest.mark.parametrize(
    "chapter", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in PAGES]
)


def test_every_exercise_is_complete(chapter):
    exercises = PAGES[chapter].exercises
    for exercise in exercises:
        assert exercise.id.startswith(f"{chapter}-")
        assert 1 <= exercise.stars <= 3, exercise.id
        assert "{dropdown} Hint" in exercise.statement.body, exercise.id
        assert any(block.source.strip() and not block.name for block in exercise.solution)
        assert (exercise.starter is None) == (exercise.answer is None), exercise.id
    checked = [exercise.id for exercise in exercises if exercise.starter]
    assert checked == ids(chapter)
    assert 5 <= len(checked) < len(exercises)


def test_starters_are_not_attempted_and_worked_solutions_pass(chapter):
    found = chapter_answers(chapter)
    for kind, status in [("starter", "not attempted"), ("answer", "passed")]:
        assert list(found[kind]) == ids(chapter)
        assert [verdict for _, verdict in found[kind].values() if verdict.status != status] == []


def test_worked_solutions_pass_with_other_draws_and_few_chances_to_fail(chapter):
    for key, (answer, _) in chapter_answers(chapter)["answer"].items():
        verdict, trial = judge(key, answer, 1)
        assert verdict.passed, verdict
        assert len(trial.pvalues) * ALPHA < 1e-6, key


def test_other_right_answers_pass(chapter):
    for key in ids(chapter):
        verdicts = [check(key, answer) for answer in other_answers(chapter).RIGHT[key]]
        assert verdicts and all(verdicts), verdicts


def test_plain_loops_pass(chapter):
    for key, answer in other_answers(chapter).LOOPS.items():
        verdict = check(key, answer)
        assert verdict.passed, verdict


def test_wrong_answers_are_told_what_is_off(chapter):
    for key in ids(chapter):
        wrong = other_answers(chapter).WRONG[key]
        assert len(wrong) >= 2, key
        for answer, advice in wrong:
            verdict = check(key, answer)
            assert verdict.status == "failed", verdict
            assert advice and advice in verdict.message, verdict
            sentence = verdict.message.partition("\n")[0]
            assert UNKNOWN_CAUSE not in sentence or sentence.endswith("?"), verdict


def test_a_guess_does_not_draw_out_a_numerical_answer(chapter):
    for key, (answer, _) in chapter_answers(chapter)["answer"].items():
        if not callable(answer):
            quoted = re.findall(r"\d+(?:\.\d+)?", check(key, 0.123).message)
            assert quoted and not any(check(key, float(number)) for number in quoted), key


def test_nonsense_fails_without_a_crash(chapter):
    results = ["text", -7.25, [], [[1.0, 2.0], [3.0]], {"a": 1}, float("nan"), (-1.5, -2.5)]
    for key in ids(chapter):
        for result in results:
            for answer in (result, lambda *arguments, result=result: result):
                verdict = check(key, answer)
                assert verdict.status == "failed" and UNREADABLE not in verdict.message, verdict
