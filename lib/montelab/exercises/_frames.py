"""Tell a student's code from everyone else's, and read what one of its lines refers to."""

import dis
import functools
import linecache
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from types import CodeType, FrameType, ModuleType
from typing import Any, NamedTuple

_INSTALLED = (
    "<frozen",
    site.getusersitepackages(),
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
)
_LIBRARIES = {"montelab", "numpy", "scipy", "matplotlib", "pandas", "IPython", "ipykernel"}


def module_of(frame: FrameType) -> str:
    """The name of the module whose code a frame runs."""
    return str(frame.f_globals.get("__name__"))


def is_students(frame: FrameType) -> bool:
    """Whether a frame runs code from a notebook or a script, and not from a library."""
    return not (
        frame.f_code.co_filename.startswith(_INSTALLED)
        or module_of(frame).partition(".")[0] in _LIBRARIES
    )


def callers(frame: FrameType | None, root: CodeType) -> Iterator[FrameType]:
    """A frame and those that called it, innermost first, up to the one that runs `root`."""
    while frame is not None and frame.f_code is not root:
        yield frame
        frame = frame.f_back


def places(lines: Iterable[tuple[FrameType, int]]) -> list[str]:
    """The last three of these lines that are the student's, as a traceback would show them."""
    shown = []
    for frame, number in [pair for pair in lines if is_students(pair[0])][-3:]:
        text = linecache.getline(frame.f_code.co_filename, number or 0).strip()
        shown.append(f"line {number}, in {frame.f_code.co_name}\n    {text[:200]}".rstrip())
    return shown


class Mention(NamedTuple):
    """An object that a line refers to, the dotted name for it, and the attribute taken from it."""

    thing: Any
    name: str
    attribute: str


def mentions(frame: FrameType) -> Iterator[Mention]:
    """What the line that is about to run refers to. Compiled functions show in no other way."""
    known = {**frame.f_globals, **frame.f_locals}
    for name, *rest in _dotted_names(frame.f_code).get(frame.f_lineno, []):
        thing = known.get(name)
        while rest and isinstance(thing, ModuleType):
            thing, name = getattr(thing, rest[0], None), f"{name}.{rest.pop(0)}"
        yield Mention(without_partial(thing), name, rest[0] if rest else "")


def without_partial(thing: Any) -> Any:
    """The function inside a `functools.partial`, or else the thing itself."""
    return thing.func if isinstance(thing, functools.partial) else thing


@functools.lru_cache(256)
def _dotted_names(code: CodeType) -> dict[int | None, list[list[str]]]:
    """The names that each line loads, such as ["np", "random", "normal"]."""
    found: dict[int | None, list[list[str]]] = {}
    chain: list[str] = []
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            chain.append(step.argval)
        elif any(f"LOAD_{kind}" in step.opname for kind in ("GLOBAL", "NAME", "DEREF", "FAST")):
            # Since Python 3.13, one instruction may load two names.
            for name in step.argval if isinstance(step.argval, tuple) else [step.argval]:
                chain = [name]
                found.setdefault(step.positions and step.positions.lineno, []).append(chain)
        elif step.opname != "EXTENDED_ARG":
            chain = []
    return found


def trace_with(tracer: Any, frames: Iterable[FrameType]) -> None:
    """Have `tracer` called before the next line of each of these running frames."""
    for frame in frames:
        frame.f_trace = tracer
    sys.settrace(lambda *_: None)
