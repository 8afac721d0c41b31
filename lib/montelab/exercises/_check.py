"""Run one check, and remember how it went."""

import warnings
import zlib
from typing import Any

import numpy as np

from montelab._core import validate
from montelab._core.types import Seed
from montelab.exercises import _registry
from montelab.exercises._answer import NotAttempted, Wrong, attempted
from montelab.exercises._patience import Overrun, within_limits
from montelab.exercises._trial import Trial
from montelab.exercises._verdict import Progress, Status, Verdict

UNREADABLE = "The check could not make sense of your result. Is it what the statement asks for?"
_FILL_IN = "Replace each ... with your own code, and have a function return its result."
_RETURN = "The answer is None. That is what print gives, and a function that has no return."

_latest: dict[str, Status] = {}


def check(exercise_id: str, answer: Any, *, rng: Seed = None) -> Verdict:
    """Judge `answer`, a function or a value, and say what is off if it is wrong.

    A wrong or missing answer raises nothing, so that a notebook runs on. Each exercise has its own
    fixed seed, so that the same answer gets the same mark; pass `rng` to try other inputs and
    draws. An answer is stopped, and fails, if it breaks a rule of the statement, runs for 20
    seconds or fills 2 GB. Every chapter uses it.

    Returns
    -------
    Verdict
        Its `status` is ``"passed"``, ``"failed"`` or ``"not attempted"``, and its `message` says
        why. It is true only if the answer passed.

    Examples
    --------
    >>> check("monte-carlo-sample-size", ...).status
    'not attempted'
    """
    verdict, _ = judge(exercise_id, answer, rng)
    _latest[exercise_id] = verdict.status
    return verdict


def judge(exercise_id: str, answer: Any, rng: Seed) -> tuple[Verdict, Trial]:
    """The verdict, and the trial that led to it."""
    checker = _registry.checker_of(exercise_id)
    generator = validate.generator(zlib.crc32(exercise_id.encode()) if rng is None else rng)
    trial = Trial(_registry.RULES[exercise_id])

    def work() -> str:
        verified = checker(attempted(answer), generator)
        trial.finish(generator)
        return verified

    # The verdict says more than a warning would.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            with trial.running():
                return Verdict(exercise_id, "passed", within_limits(work)), trial
        except NotAttempted:
            advice = _RETURN if answer is None else _FILL_IN
            return Verdict(exercise_id, "not attempted", advice), trial
        except Wrong as wrong:
            message, picture = str(wrong), wrong.picture()
        except Overrun as overrun:
            message, picture = str(overrun), None
        except Exception as error:
            message, picture = f"{UNREADABLE}\n{type(error).__name__}: {str(error)[:400]}", None
    return Verdict(exercise_id, "failed", "\n".join([message, *trial.last_call()]), picture), trial


def ids(chapter: str | None = None) -> list[str]:
    """The ids of the checked exercises of one chapter, or of the whole course.

    They come as a list, and each is a first argument for `check`. Every chapter uses them.

    Examples
    --------
    >>> ids("monte-carlo")[0]
    'monte-carlo-pi'
    """
    chapters = _registry.chapters() if chapter is None else [chapter]
    return [key for name in chapters for key in _registry.checkers_of(name)]


def progress(chapter: str | None = None) -> Progress:
    """Which of a chapter's exercises have passed since Python started.

    With no argument, it covers each chapter from which an exercise has been checked.
    Every chapter uses it, at the end of its notebook.

    Returns
    -------
    Progress
        Its `statuses` give the latest status of each exercise by id, and `n_passed` counts those
        that pass. It prints as a list.

    Examples
    --------
    >>> _ = check("monte-carlo-pi", lambda n, rng: 3)
    >>> progress("monte-carlo").statuses["monte-carlo-pi"]
    'failed'
    """
    if chapter is None:
        started = [name for name in _registry.chapters() if _latest.keys() & ids(name)]
    else:
        started = [chapter]
    keys = [key for name in started for key in ids(name)]
    return Progress({key: _latest.get(key, "not attempted") for key in keys})
