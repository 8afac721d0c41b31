"""Soundings saved as people save them, for the checks that hand the student a file."""

from montelab._core.types import Floats
from montelab.exercises._trial import saved


def soundings_file(positions: Floats, depths: Floats, *, french: bool) -> str:
    """The path of a temporary file of soundings.

    It is plain CSV, or has a title, semicolons, decimal commas and a third column, of temperatures.
    """
    rows = [f"{x:.2f},{z:.2f}" for x, z in zip(positions, depths, strict=True)]
    if french:
        rows = [f"{row},{11 + i % 7 / 2:.1f}" for i, row in enumerate(rows)]
        rows = [row.replace(",", ";").replace(".", ",") for row in rows]
    head = ["Relevé du chenal", "abscisse;profondeur;température"] if french else ["x,depth"]
    return saved("\n".join([*head, *rows, ""]))
