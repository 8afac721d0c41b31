"""Which function checks which exercise. An id is its chapter's name, a hyphen and a word or two."""

import difflib
import importlib
import pkgutil
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from montelab.exercises import _chapters
from montelab.exercises._rules import Rule

# A checker takes the answer and a generator. It raises Wrong, or returns what it verified.
Checker = Callable[[Any, np.random.Generator], str]

_CHECKERS: dict[str, Checker] = {}
RULES: dict[str, tuple[Rule, ...]] = {}


def exercise(exercise_id: str, *rules: Rule) -> Callable[[Checker], Checker]:
    """Register the decorated function as the check of an exercise, which has these rules."""

    def register(checker: Checker) -> Checker:
        if _CHECKERS.setdefault(exercise_id, checker).__name__ != checker.__name__:
            raise ValueError(f"two checks claim the id {exercise_id!r}")
        RULES[exercise_id] = rules
        return checker

    return register


def chapters() -> list[str]:
    """The names of the chapters that have checks."""
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(_chapters.__path__)]


def checkers_of(chapter: str) -> dict[str, Checker]:
    """A chapter's checks by id, in the order of its module."""
    if chapter not in chapters():
        raise ValueError(unknown("chapter", chapter, chapters()))
    module = importlib.import_module(f"{_chapters.__name__}.{chapter.replace('-', '_')}")
    return {key: value for key, value in _CHECKERS.items() if value.__module__ == module.__name__}


def checker_of(exercise_id: str) -> Checker:
    """The check of one exercise. Only the chapters that it may belong to are loaded."""
    if not isinstance(exercise_id, str):
        raise ValueError('the exercise id comes first, as in check("monte-carlo-pi", answer)')
    for chapter in chapters():
        if exercise_id.startswith(chapter) and exercise_id in checkers_of(chapter):
            return _CHECKERS[exercise_id]
    known = [key for chapter in chapters() for key in checkers_of(chapter)]
    raise ValueError(unknown("exercise", exercise_id, known))


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is unknown, and offer the nearest known one."""
    name = str(name)[:80]
    nearest = difflib.get_close_matches(name.lower().replace("_", "-"), list(known), 1, 0)
    return f"there is no {kind} {name!r}. Did you mean {nearest[0]!r}?"
