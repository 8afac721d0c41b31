"""Lazy answers, made from each worked solution. Every check must refuse them all."""

import copy
from unittest import mock

import numpy as np
import pytest
from numpy.random import Generator

from montelab.exercises import _registry, check
from montelab.exercises._check import UNREADABLE
from montelab.exercises._show import show
from tests.exercises.harness import calls_of, each_exercise, rules_of, worked

pytestmark = each_exercise

# A sweep of Gibbs's sampler redraws its first component without reading it.
UNUSED = {("metropolis-hastings-gibbs", 0)}


def assert_fails(key, answer, told=""):
    verdict = check(key, answer)
    assert verdict.status == "failed" and told in verdict.message, verdict
    assert UNREADABLE not in verdict.message, verdict


def spread(items, count):
    """The first, the last and some between."""
    return [items[i] for i in sorted({*np.linspace(0, len(items) - 1, count).astype(int)})]


def test_no_stored_result_passes(key):
    answer = worked(key)
    if not callable(answer):
        return assert_fails(key, lambda *_: answer, "asks for a number")
    results = [result for _, result in calls_of(key)]
    assert_fails(key, results[0], "asks for a function")
    # Without the rules, which would refuse most of these for drawing nothing.
    with mock.patch.dict(_registry.RULES, {key: ()}):
        for result in results[:3] + spread(results[3:] or results, 5):
            assert_fails(key, lambda *_, result=result: copy.deepcopy(result))


def test_every_argument_counts_and_another_seed_brings_other_inputs(key):
    answer = worked(key)
    if not callable(answer):
        return assert_fails(key, 1.01 * answer)
    runs = [calls_of(key, seed) for seed in (None, 1)]
    for i, column in enumerate(zip(*(arguments for arguments, _ in runs[0]), strict=True)):
        values = list({show(value): value for value in column}.values())
        if isinstance(column[0], Generator) or (key, i) in UNUSED:
            continue
        for value in spread(values, 3):

            def ignoring(*given, i=i, value=value):
                return answer(*given[:i], copy.copy(value), *given[i + 1 :])

            if check(key, ignoring).status != "failed":
                pytest.fail(f"argument {i} can be replaced by {show(value)}")

    def inputs(calls):
        return [[show(argument) for argument in arguments] for arguments, _ in calls]

    others = (runs[1] if seed == 1 else calls_of(key, seed) for seed in range(1, 6))
    assert any(inputs(calls) != inputs(runs[0]) for calls in others)


def test_chance_from_elsewhere_is_refused(key):
    answer = worked(key)
    draws = callable(answer) and any(isinstance(a, Generator) for a in calls_of(key)[0][0])
    assert not draws or any(rule.about_chance for rule in rules_of(key))

    def with_generator(make, touch):
        def lazy(*given):
            for argument in given:
                if touch and isinstance(argument, Generator):
                    argument.random()
            return answer(*(make() if isinstance(a, Generator) else a for a in given))

        return lazy

    if draws:
        for make in (np.random.default_rng, lambda: np.random.default_rng(0)):
            for touch in (False, True):
                assert_fails(key, with_generator(make, touch), "" if touch else "Draw only with")
