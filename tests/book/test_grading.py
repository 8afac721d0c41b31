"""Assignments go through the real nbgrader."""

import csv
import os
import sys
import sysconfig

import nbformat
from nbgrader.nbgraderformat import MetadataValidator

from montelab.course._addresses import Addresses
from montelab.course._cli import main
from montelab.course._editions import Exporter
from montelab.course._notebooks import serialize
from montelab.course._sources import Book, split_check
from tests.book.support import NOTEBOOKS, PAGES, ROOT, run, secrets

PAGE = PAGES[1]
NAME = PAGE.notebook_name


class AnyValue(dict):
    def __contains__(self, name):
        return True

    def __missing__(self, name):
        return "1"


def worth(exercise):
    """A point for each star, and one more for words that go with code."""
    return [exercise.stars] + [1] * bool(exercise.starter and exercise.asks_for_words)


def test_every_assignment_is_valid_and_worth_its_stars():
    exporter = Exporter(Book(ROOT), "nbgrader", Addresses())
    for page in NOTEBOOKS:
        notebook = nbformat.reads(serialize(exporter.notebook(page, AnyValue())).decode(), 4)
        MetadataValidator().validate_nb(notebook)
        points = [cell.metadata.get("nbgrader", {}).get("points") for cell in notebook.cells]
        assert list(filter(None, points)) == [p for e in page.exercises for p in worth(e)]


def test_right_partly_wrong_and_untouched_submissions_get_their_marks(tmp_path, monkeypatch):
    # nbgrader calls alembic by name, so it needs the environment to be active.
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)

    def nbgrader(*arguments):
        run(sys.executable, "-m", "nbgrader", *arguments, cwd=tmp_path)

    def submit(student, answers):
        notebook = nbformat.read(release, 4)
        for cell in notebook.cells:
            key = cell.metadata.get("nbgrader", {}).get("grade_id")
            cell.source = answers.get(key, cell.source)
        folder = tmp_path / "submitted" / student / NAME
        folder.mkdir(parents=True)
        nbformat.write(notebook, folder / release.name)

    assert main(["notebooks", str(tmp_path), "--edition", "nbgrader", "--chapters", "1"]) == 0
    nbgrader("generate_assignment", NAME)
    release = tmp_path / "release" / NAME / f"{NAME}.ipynb"
    text = "\n".join(cell.source for cell in nbformat.read(release, 4).cells)
    assert "budget = ..." in text and not any(line in text for line in secrets(PAGE))

    checked = [exercise for exercise in PAGE.exercises if exercise.answer]
    right = {f"{exercise.id}-answer": split_check(exercise.answer)[0] for exercise in checked}
    mistakes = {
        "monte-carlo-sample-size-answer": "budget = 240100",  # one point
        "monte-carlo-sample-size-check": "pass",  # a locked cell, which nbgrader restores
        "monte-carlo-ball-answer": "def ball_volume(d, n, rng):\n    return 1 / 0",  # two points
    }
    submit("right", right)
    submit("partly", right | mistakes)
    submit("untouched", {})
    nbgrader("autograde", NAME)
    nbgrader("export")

    with (tmp_path / "grades.csv").open() as file:
        rows = list(csv.DictReader(file))
    full = sum(exercise.stars for exercise in checked)
    marks = {row["student_id"]: float(row["score"]) for row in rows}
    assert marks == {"right": full, "partly": full - 3, "untouched": 0}
    assert float(rows[0]["max_score"]) == sum(sum(worth(e)) for e in PAGE.exercises) > full
