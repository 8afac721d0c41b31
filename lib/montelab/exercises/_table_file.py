"""Named columns saved as a spreadsheet saves them, for the checks that hand the student a file."""

from collections.abc import Mapping

from montelab._core.types import Floats
from montelab.exercises._trial import saved


def table_file(columns: Mapping[str, Floats], *, french: bool) -> str:
    """The path of a temporary file of the columns, to two decimals.

    It is plain CSV, or has semicolons and decimal commas.
    """
    rows = [[f"{value:.2f}" for value in row] for row in zip(*columns.values(), strict=True)]
    text = "".join(",".join(row) + "\n" for row in [list(columns), *rows])
    return saved(text.replace(",", ";").replace(".", ",") if french else text)
