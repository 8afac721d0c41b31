"""Say in a beginner's words why a function raised an exception, or returned nothing."""

import dis
import inspect
import re
import traceback
from collections.abc import Sequence
from typing import Any

from montelab.exercises import _frames

ONLY_PRINTS = (
    "Your function prints, but returns no result. print only shows a value on the screen: "
    "use return to hand it to the check."
)
RETURNS_NONE = (
    "Your function returned None. Does every way through it end in return and a value? "
    "Methods that work in place, such as .sort() and .append(), return None too."
)

# What Python or NumPy says, and what it means.
_MEANINGS = {
    r"only (length-1|size-1|0-dimensional) arrays can be converted": (
        "It gives a whole array to a function that takes a single number, as int, float and those "
        "of the module math do. For arrays there are .astype(int), and NumPy's np.log and its kind."
    ),
    r"truth value of an array with more than one": (
        "It gives a whole array to something that takes a single number, as if, while, and, or, "
        "min and max do. For arrays there are np.where, &, |, np.minimum and np.maximum."
    ),
    r"only integer scalar arrays|'numpy.ndarray' object cannot be interpreted as an int": (
        "It uses an array where a single whole number is needed."
    ),
    r"'(numpy.)?(float|int)\d*' (object is not (iterable|subscriptable)|has no len)": (
        "It treats a single number as an array."
    ),
    r"'(numpy.)?float\d*' object cannot be interpreted as an int|indices must be integers": (
        "It uses something else where a whole number is needed. Note that / always gives a float."
    ),
    r"could not be broadcast|mismatch in its core dimension|not aligned": (
        "It combines two arrays whose shapes do not fit. Print their .shape to see them."
    ),
    r"must have different signs": (
        "The search for a root was given two ends at which the function has the same sign."
    ),
    r"math range error|Numerical result out of range": "A number is too large for a float.",
    r"math domain error|expected a (positive|nonnegative) input": (
        "A function of the module math was given a number outside its domain, as in log(0)."
    ),
    r"for \^: '.*float|ufunc 'bitwise_xor' not supported": "In Python a power is **, not ^.",
    r"^name '\w+' is not defined": (
        "Python does not know that name. Is it spelt right, and has the cell that defines it run?"
    ),
}


def exception(error: BaseException, answer: Any, arguments: Sequence[Any]) -> str:
    """The student's exception, at the student's own lines."""
    summary = f"{type(error).__name__}: {str(error)[:400]}"
    try:
        signature = inspect.signature(answer, follow_wrapped=False)
    except (TypeError, ValueError):
        signature = None
    if signature is not None:
        try:
            signature.bind(*arguments)
        except TypeError:
            return (
                f"The check calls your function with {len(arguments)} argument(s), but it takes "
                f"{signature}. Keep the first line of the starter.\n{summary}"
            )
    meaning = next((text for said, text in _MEANINGS.items() if re.search(said, str(error))), "")
    places = _frames.places(traceback.walk_tb(error.__traceback__))
    return "\n".join(
        [f"Your code raised {type(error).__name__}. {meaning}".strip(), *places, summary]
    )


def is_empty(function: Any) -> bool:
    """Whether a function's body is only `pass`, `...` or `return None`."""
    if not inspect.isfunction(function):
        return False
    idle = ("RESUME", "NOP", "RETURN_", "LOAD_CONST", "COPY_FREE_VARS")
    return all(step.opname.startswith(idle) for step in dis.get_instructions(function))
