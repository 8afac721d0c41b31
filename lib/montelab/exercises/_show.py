"""Write a call and its result for a message: briefly, and so that a student can repeat it."""

import inspect
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

_WHOLE = 16  # the most numbers that are shown in full
_BRIEF = reprlib.Repr()
_BRIEF.maxother = _BRIEF.maxstring = 90


@dataclass(frozen=True, repr=False)
class Named:
    """A function that a check passes in, with the words for it in a message."""

    words: str
    function: Callable[..., Any]

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.function(*arguments, **options)

    def __repr__(self) -> str:
        return self.words


class SavedFile(str):
    """The path of a file that a check passes in. A message shows how the file begins."""

    def __repr__(self) -> str:
        return f"a file that begins {self.opening!r}"

    opening = ""

    @classmethod
    def write(cls, path: Path, text: str) -> "SavedFile":
        """Save the text, and return its path."""
        path.write_text(text, encoding="utf-8")
        saved = cls(path)
        saved.opening = "".join(text.splitlines(True)[:4])
        return saved


def show(value: Any, depth: int = 0) -> str:
    """One value, in a line."""
    if isinstance(value, np.random.Generator):
        return "rng"
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = value.item()
    if isinstance(value, np.ndarray):
        if value.size <= _WHOLE:
            return _entries(value.tolist())
        return f"an array of shape {value.shape} that begins {_entries(value.flat[:3].tolist())}"
    if isinstance(value, tuple | list) and depth < 2:
        rows = bool(value) and isinstance(value[0], tuple | list | np.ndarray)
        is_long = len(value) > (4 if rows else _WHOLE)
        items = [show(item, depth + 1) for item in value[: 3 if is_long else None]]
        more = f", … {len(value):,} in all" if is_long else ""
        return ("({})" if isinstance(value, tuple) else "[{}]").format(", ".join(items) + more)
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen law of SciPy's
        options = [f"{key}={show(item)}" for key, item in value.kwds.items()]
        return f"stats.{value.dist.name}({', '.join([*map(show, value.args), *options])})"
    if callable(value) and hasattr(value, "__name__"):
        home = "np." * str(getattr(value, "__module__", "numpy")).startswith("numpy")
        return "a function" if value.__name__ == "<lambda>" else f"{home}{value.__name__}"
    if isinstance(value, int) and value.bit_length() > 200:
        return f"an integer of {value.bit_length():,} bits"
    return repr(value) if isinstance(value, Named | SavedFile) else _BRIEF.repr(value)


def _entries(values: Any) -> str:
    if isinstance(values, list):
        return f"[{', '.join(map(_entries, values))}]"
    if isinstance(values, float):
        short = f"{values:.6g}"
        return repr(values) if short == "1" and values != 1 else short
    return show(values, depth=2)


def show_call(function: Any, arguments: Sequence[Any]) -> str:
    """The call, with the student's own names for the function and its arguments."""
    try:
        found = inspect.signature(function).parameters.values()
        names = [p.name for p in found if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    except (TypeError, ValueError):
        names = []
    texts = [show(argument) for argument in arguments]
    for i, name in enumerate(names[: len(texts)]):
        texts[i] = name if texts[i] == name else f"{name} = {texts[i]}"
    name = str(getattr(function, "__name__", "<")).partition("<")[0] or "your function"
    if sum(map(len, texts)) <= 60:
        return f"{name}({', '.join(texts)})"
    return "\n    ".join([f"{name}, with", *texts])
