"""What a statement forbids. A rule holds the words of the statement, and what they rule out."""

import inspect
import pkgutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from types import CodeType, FrameType, ModuleType
from typing import Any

from numpy.random import Generator

from montelab.exercises._frames import module_of

_DRAWS = frozenset(name for name in dir(Generator) if name[0] != "_") - {"bit_generator", "spawn"}


class Targets:
    """Modules, classes and functions, given by their dotted names."""

    def __init__(self, names: tuple[str, ...]) -> None:
        things = {}
        for name in names:
            with suppress(ImportError, AttributeError):  # not every version of SciPy has them all
                things[name] = pkgutil.resolve_name(name)
        self._modules = {k: m for k, m in things.items() if isinstance(m, ModuleType)}
        # Keeping each object beside its name keeps its id from being used again.
        self._named: dict[int, tuple[str, Any]] = {}
        self.has_compiled = False
        for name, thing in things.items():
            for member_name, member in _members(name, thing):
                codes = list(_codes(member))
                self.has_compiled |= not codes
                self._named |= {id(p): (public(member_name), p) for p in codes or [member]}

    def running(self, frame: FrameType) -> str | None:
        """The name of the target that a frame runs, if it runs one."""
        if found := self.named(frame.f_code):
            return found
        # NumPy calls a dispatcher just before the function itself.
        inside = self.holds(module_of(frame)) and not frame.f_code.co_name.endswith("_dispatcher")
        return public_name(frame) if inside else None

    def holds(self, module: object) -> bool:
        """Whether the module of this name is a target, or lies in one."""
        return any(f"{module}.".startswith(f"{name}.") for name in self._modules)

    def named(self, thing: Any) -> str | None:
        """The name of a target that is this compiled function, or has this code."""
        return self._named.get(id(thing), (None,))[0]


def _members(name: str, thing: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(thing, ModuleType):
        yield name, thing
        return
    listed = getattr(thing, "__all__", [])
    for key, member in vars(thing).items():
        home = str(getattr(member, "__module__", None))
        # A class that a module only passes on, such as a kind of result, is not its work.
        own = home.startswith(name) or (key in listed and not home.startswith("montelab"))
        error = inspect.isclass(member) and issubclass(member, BaseException)
        if key[0] != "_" and key != "test" and callable(member) and own and not error:
            yield f"{name}.{key}", member


def _codes(thing: Any) -> Iterator[CodeType]:
    """The Python code that runs when a function, or any method that a class defines, is called."""
    for part in vars(thing).values() if inspect.isclass(thing) else [thing]:
        if isinstance(part, property | cached_property):
            part = part.fget if isinstance(part, property) else part.func
        if inspect.isfunction(part := inspect.unwrap(getattr(part, "__func__", part))):
            yield part.__code__


def public_name(frame: FrameType) -> str:
    """What a frame runs, named without its private modules: numpy.linalg.cholesky."""
    return f"{public(module_of(frame))}.{frame.f_code.co_qualname.removesuffix('.__init__')}"


def public(name: str) -> str:
    """A dotted name without its private parts."""
    return ".".join(part for part in name.split(".") if not part.startswith("_"))


@dataclass(frozen=True)
class Rule:
    """`words` must stand in the exercise's statement, and a message that refuses quotes them."""

    words: str
    calls: tuple[str, ...] = ()
    but: tuple[str, ...] = ()
    methods: frozenset[str] = frozenset()  # of the generator
    about_chance: bool = False

    @cached_property
    def forbidden(self) -> Targets:
        """What the answer may not call."""
        return Targets(self.calls)

    @cached_property
    def allowed(self) -> Targets:
        """What it may call all the same, whatever that calls in its turn."""
        return Targets(self.but)

    def refusal(self, fact: str) -> str:
        """The message for an answer that breaks the rule."""
        return f"{fact}, and the statement says: “{self.words.replace('`', '')}”."


USES_RNG = Rule("Draw only with `rng`", about_chance=True)
"""All chance comes from the generator that is passed.

The check's first call is made again with the same seed, and then with others until its result
changes. So make that call a cheap one, in which no result has a probability above 1/2.
"""

NO_CHANCE = Rule("Draw no random numbers of your own", about_chance=True)
"""The result depends on the arguments alone. The check's first call is made again."""


def _either(names: list[str]) -> str:
    *others, last = (f"`{name}`" for name in names)
    return f"{', '.join(others)} or {last}" if others else last


def draws_only(*methods: str) -> Rule:
    """`USES_RNG`, with only these methods of the generator."""
    words = "Draw only with " + _either([f"rng.{name}" for name in methods])
    return Rule(words, methods=_DRAWS - {*methods}, about_chance=True)


UNIFORMS_ONLY = draws_only("random", "uniform")


def forbids(*names: str, but: tuple[str, ...] = (), words: str = "") -> Rule:
    """No call of these, however indirect. The words default to "Do not use `a` or `b`".

    A name is that of a module, a class, a function or a method, such as "montelab.bootstrap" or
    "scipy.stats.rv_continuous.ppf", or of a method of the generator, such as "rng.normal". Calls
    under those in `but` are allowed, and so are those made by a function that the check passes in.
    """
    methods = frozenset(name.removeprefix("rng.") for name in names if name.startswith("rng."))
    calls = tuple(name for name in names if not name.startswith("rng."))
    return Rule(words or f"Do not use {_either(list(names))}", calls, but, methods)
