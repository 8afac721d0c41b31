"""A notebook that was filled in rightly under a release still gets its marks."""

from pathlib import Path

import pytest

from montelab.course._run import run_cell
from montelab.exercises import check

TEXT = Path(__file__).with_name("solutions.txt").read_text(encoding="utf-8")
CHAPTERS = dict(part.split("\n", 1) for part in TEXT.split("# chapter: ")[1:])


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_every_released_solution_passes_with_its_released_call(chapter):
    verdicts = []
    namespace = {"check": lambda *arguments: verdicts.append(check(*arguments))}
    run_cell(CHAPTERS[chapter], chapter, namespace)
    assert len(verdicts) == CHAPTERS[chapter].count("\ncheck(") >= 5
    assert [verdict for verdict in verdicts if not verdict] == []
