"""What a check reports, as text and in a notebook."""

import base64
import html
from dataclasses import dataclass, field
from typing import Any, Literal

from montelab.exercises._spelling import Printable

Status = Literal["passed", "failed", "not attempted"]

_WRAPPED = "white-space:pre-wrap;overflow-wrap:anywhere"
_LOOKS = {
    "passed": ("✓ Passed", "#009e73"),
    "failed": ("✗ Not yet right", "#d55e00"),
    "not attempted": ("○ Not attempted", "#888888"),
}


@dataclass(frozen=True, repr=False)
class Verdict(Printable):
    """The outcome of one check, which is true when the answer passed.

    `status` is ``"passed"``, ``"failed"`` or ``"not attempted"``, and `message` says what was
    verified or what is off. A notebook shows it as a coloured box, while `print` and `repr` spell
    its signs in ASCII, which any stream can take. Every chapter uses it.

    Examples
    --------
    >>> Verdict("monte-carlo-pi", "passed", "The mean is 3.14 ± 0.02, close to π.")
    [+] Passed (monte-carlo-pi): The mean is 3.14 +/- 0.02, close to pi.
    """

    exercise_id: str
    status: Status
    message: str
    _picture: bytes | None = field(default=None, compare=False)

    @property
    def passed(self) -> bool:
        """Whether the answer is right."""
        return self.status == "passed"

    def require(self) -> None:
        """Show the verdict, and raise AssertionError unless it passed. Graded cells call this."""
        if not self.passed:
            raise AssertionError(repr(self))
        self._show()

    def __bool__(self) -> bool:
        return self.passed

    def _text(self) -> str:
        return f"{_LOOKS[self.status][0]} ({self.exercise_id}): {self.message}"

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        title, colour = _LOOKS[self.status]
        sentence, _newline, details = self.message.partition("\n")
        parts = [f"<strong>{title}.</strong> {html.escape(sentence)}"]
        if details:
            parts.append(f'<pre style="{_WRAPPED}">{html.escape(details)}</pre>')
        if self._picture:
            parts.append(
                '<br><img width="480" style="max-width:100%" alt="Your answer beside the expected '
                f'one" src="data:image/png;base64,{base64.b64encode(self._picture).decode()}">'
            )
        box = (
            '<div class="montelab-verdict tex2jax_ignore mathjax_ignore" '
            f'style="border-left:4px solid {colour};padding:.4em .8em">{"".join(parts)}</div>'
        )
        return {"text/plain": self._text(), "text/html": box}


@dataclass(frozen=True, repr=False)
class Progress(Printable):
    """The latest status of each exercise, by id, as `progress` returns it.

    Every chapter uses it, at the end of its notebook.

    Examples
    --------
    >>> Progress({"monte-carlo-pi": "passed", "monte-carlo-ball": "failed"})
    1 of 2 checked exercises pass.
    [+] Passed         monte-carlo-pi
    [x] Not yet right  monte-carlo-ball
    """

    statuses: dict[str, Status]

    @property
    def n_passed(self) -> int:
        """How many of them pass."""
        return sum(status == "passed" for status in self.statuses.values())

    def _text(self) -> str:
        rows = [f"{_LOOKS[status][0]:<17}{key}" for key, status in self.statuses.items()]
        return "\n".join([f"{self.n_passed} of {len(rows)} checked exercises pass.", *rows])
