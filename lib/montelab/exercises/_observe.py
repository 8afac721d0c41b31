"""Watch what an answer calls while it runs, so that an alias or a helper makes no difference."""

import math
import sys
from collections.abc import Callable, Sequence
from types import CodeType, FrameType
from typing import Any, NoReturn

from numpy.random import Generator

from montelab.exercises import _frames
from montelab.exercises._patience import stop
from montelab.exercises._rules import Rule, public, public_name

_EVENTS, _EVENTS_LATER = 100_000, 1000

_Tracer = Callable[[FrameType, str, Any], Any]


class Observer:
    """Runs a function, and stops it at the first call that one of the rules forbids.

    A function written in Python is seen as it starts. A compiled one is seen when a line of the
    student's that refers to it is about to run, and `on_line` is called there too.

    Watching doubles the time of a slow loop. So the first run is watched whole, but once 100,000
    calls and lines have been seen, the others are watched for their first 1,000 only.
    """

    def __init__(
        self, rules: Sequence[Rule], on_line: Callable[[FrameType], None] | None = None
    ) -> None:
        self._rules, self._on_line = [rule for rule in rules if rule.calls], on_line
        self._reads_lines = bool(on_line) or any(r.forbidden.has_compiled for r in self._rules)
        self._events, self._limit, self.has_run = 0, math.inf, False
        self._plans: dict[int, tuple[CodeType, list[Rule], _Tracer | None]] = {}

    def run(self, function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
        """The result of `function(*arguments)`."""
        if not self._rules and not self._on_line:
            return function(*arguments)
        self._refuse_compiled(_frames.without_partial(function))
        if self.has_run and not self._on_line:
            self._limit = max(_EVENTS, self._events + _EVENTS_LATER)
        previous = sys.gettrace()
        sys.settrace(self._started)
        try:
            return function(*arguments)
        finally:
            sys.settrace(previous)

    def _started(self, frame: FrameType, event: str, argument: Any) -> _Tracer | None:
        self._count()
        plan = self._plans.get(id(frame.f_code))
        if plan is None:
            suspects = [rule for rule in self._rules if rule.forbidden.running(frame)]
            reader = self._reader() if self._reads_lines and _frames.is_students(frame) else None
            plan = self._plans[id(frame.f_code)] = frame.f_code, suspects, reader
        for rule in plan[1]:
            self._refuse_running(rule, frame)
        return plan[2]

    def _count(self) -> None:
        self._events += 1
        if self._events > self._limit:
            sys.settrace(None)

    def _reader(self) -> _Tracer:
        seen: set[int] = set()

        def read(frame: FrameType, event: str, argument: Any) -> _Tracer:
            if event == "line":
                self._count()
                if frame.f_lineno not in seen:
                    seen.add(frame.f_lineno)
                    for mention in _frames.mentions(frame):
                        self._refuse_compiled(mention.thing)
                if self._on_line:
                    self._on_line(frame)
            return read

        return read

    def _refuse_compiled(self, thing: Any) -> None:
        for rule in self._rules:
            name = rule.forbidden.named(thing)
            if name and not rule.allowed.named(thing):
                stop(rule.refusal(f"Your code calls {name}"))

    def _refuse_running(self, rule: Rule, frame: FrameType) -> None:
        running = list(_frames.callers(frame, Observer.run.__code__))
        # The frames between the student's line and the forbidden call, innermost first.
        between = running[
            : next((i for i, f in enumerate(running) if _frames.is_students(f)), None)
        ]
        if not between or any(_is_excused(rule, f) for f in between):
            return
        name = rule.forbidden.running(frame)
        if len(running) > len(between) == 1 and not rule.forbidden.named(frame.f_code):
            name = _as_written(running[1], rule) or name  # not the name of a library's wrapper
        routes = [n for n in map(public_name, between[1:]) if "<" not in n and "._" not in n]
        through = f" through {routes[-1]}" if routes and routes[-1] != name else ""
        stop(rule.refusal(f"Your code calls {name}{through}"))


def _as_written(frame: FrameType, rule: Rule) -> str:
    """What the student's line takes from a forbidden module, if it takes only one thing."""
    found = set()
    for thing, name, attribute in _frames.mentions(frame):
        if rule.forbidden.holds(module := getattr(thing, "__module__", None)):
            full = f"{public(str(module))}.{getattr(thing, '__name__', '')}"
            found.add(f"{name}.{attribute}" if attribute else name if full[-1] == "." else full)
    return found.pop() if len(found) == 1 else ""


def _is_excused(rule: Rule, frame: FrameType) -> bool:
    """Whether this is an allowed call, an import, or a function that the check passed in."""
    ours = _frames.module_of(frame).startswith(("montelab.exercises", "importlib"))
    return ours or frame.f_code.co_name == "__getattr__" or bool(rule.allowed.running(frame))


def restricted(rng: Generator, rules: Sequence[Rule]) -> Generator:
    """A generator with the state of `rng`, whose forbidden methods stop the answer."""

    def refusing(rule: Rule, name: str) -> Callable[..., NoReturn]:
        return lambda *_, **__: stop(rule.refusal(f"Your code calls rng.{name}"))

    methods = {name: refusing(rule, name) for rule in rules for name in rule.methods}
    return type("Generator", (Generator,), methods)(rng.bit_generator) if methods else rng
