"""The waits that a class meets, by the clock: builds, notebooks and checks."""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from benchmarks import print_table
from benchmarks.checks import cpu_seconds, loop_answers, worked_answers
from montelab.course._site import JUPYTER_BOOK
from montelab.course._sources import book_root
from montelab.exercises import check
from tests.exercises.harness import PAGES


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _run_notebook(path: Path) -> float:
    client = NotebookClient(nbformat.read(path, 4), resources={"metadata": {"path": path.parent}})
    return _seconds(lambda: client.execute(stderr=subprocess.DEVNULL, env=_without_backend()))


def _without_backend() -> dict[str, str]:
    return {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}


def _waits(copy: Path) -> Iterator[tuple[str, float, int]]:
    """Each wait, with its length and its target in seconds."""

    def build() -> None:
        subprocess.run([*JUPYTER_BOOK, "build", str(copy)], check=True, stdout=subprocess.DEVNULL)

    yield "cold build of the site", _seconds(build), 360
    notebooks = sorted((copy / "_build" / "html" / "notebooks").glob("[0-9]*.ipynb"))
    seconds, slowest = max((_run_notebook(path), path.stem) for path in notebooks)
    yield f"slowest student notebook, with its kernel's start ({slowest})", seconds, 20
    page = copy / "chapters" / f"{slowest.partition('-')[2]}.md"
    with page.open("a", encoding="utf-8") as file:
        file.write("\n```{code-cell} ipython3\nprint('edited')\n```\n")
    yield "rebuild after an edit to that chapter's code", _seconds(build), 45
    for kind, answers, target in (
        ("worked solution", worked_answers, 1),
        ("plain loop", loop_answers, 5),
    ):
        seconds, key = max(cpu_seconds([pair for name in PAGES for pair in answers(name)]))
        yield f"slowest check of a {kind}, CPU time ({key})", seconds, target
    start = time.perf_counter()
    check("monte-carlo-pi", _endless)
    yield "verdict on a loop that never ends", time.perf_counter() - start, 30


def _endless(*arguments: object) -> None:
    while True:
        pass


def main() -> None:
    """Build a copy of the book, and print the table."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "book"
        shutil.copytree(book_root(), copy, ignore=shutil.ignore_patterns(".*", "_build"))
        rows = (
            [name, f"{seconds:.3g}", f"{target}{' MISS' * (seconds > target)}"]
            for name, seconds, target in _waits(copy)
        )
        print_table(["wait", "seconds", "target"], rows)


if __name__ == "__main__":
    main()
