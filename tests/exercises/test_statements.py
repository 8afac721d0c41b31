"""A statement and its check agree."""

import pkgutil
import re

from montelab.exercises import check
from tests.exercises.harness import (
    CHAPTER_OF,
    EXERCISES,
    each_exercise,
    other_answers,
    rules_of,
    worked,
)

pytestmark = each_exercise

FORBIDDING = re.compile(
    r"\b(do not (use|call)|should not use|(use|call|build|draw) no|(use|using|draw) only|"
    r"without (`|SciPy))",
    re.IGNORECASE,
)
UNCHECKED = re.compile(
    r"\b(prove|show that|explain|plot|sketch|try (it|the)|compare it|apply it|look at it)\b",
    re.IGNORECASE,
)


def paragraphs(key):
    statement = EXERCISES[key].statement.body.partition("```{dropdown}")[0]
    return [" ".join(paragraph.split()) for paragraph in statement.split("\n\n")]


def test_each_rule_is_stated_and_each_stated_rule_is_declared(key):
    text = " ".join(paragraphs(key))
    for rule in rules_of(key):
        assert rule.words in text
        text = text.replace(rule.words, "")
    assert not FORBIDDING.search(text), text


def test_each_forbidden_call_is_tried_and_refused(key):
    rules = [rule for rule in rules_of(key) if rule.calls or rule.methods]
    wrong = other_answers(CHAPTER_OF[key]).WRONG[key]
    messages = [check(key, answer).message for answer, told in wrong if "calls " in told]
    for rule in rules:
        assert all(map(pkgutil.resolve_name, rule.calls + rule.but))
        assert any(rule.refusal("") in message for message in messages), rule.words


def test_what_no_check_reads_has_a_place_to_be_written(key):
    heading = ""
    for paragraph in paragraphs(key):
        heading = next(iter(re.findall(r"^\*\*(Try it|In words)\.\*\*", paragraph)), heading)
        assert heading or not UNCHECKED.search(paragraph), paragraph
        if heading != "In words":
            # An exercise that asks for a number may put that as its one question.
            assert paragraph.count("?") <= (not callable(worked(key))), paragraph
