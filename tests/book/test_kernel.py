"""The checks' rules and limits in a real kernel, which must go on working."""

import nbformat

from tests.book.support import executed

CELLS = {
    "import numpy as np\nfrom montelab.exercises import _patience, check\n"
    "check('monte-carlo-pi', ...)": "Not attempted",
    "_patience.SECONDS = 1\ndef f(n, rng):\n    while True:\n        try:\n"
    "            print(rng.random(n))\n        except:\n            pass\n"
    "check('monte-carlo-pi', f)": "stopped your code",
    "_patience.SECONDS = 20\nfrom numpy.linalg import cholesky as root\n"
    "check('gaussian-vectors-cholesky', lambda a: root(a))": "calls numpy.linalg.cholesky",
    "def f(n, rng):\n    return np.random.rand()\n"
    "check('monte-carlo-pi', f)": "line 2, in f\n    return np.random.rand()",
    "check('monte-carlo-pi', lambda n, rng: 4 * np.sqrt(1 - rng.random(n) ** 2).mean())": "Passed",
}


def test_each_cell_gets_its_verdict(tmp_path):
    path = tmp_path / "student.ipynb"
    cells = [nbformat.v4.new_code_cell(code) for code in CELLS]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    for cell, words in zip(executed(path).cells, CELLS.values(), strict=True):
        assert words in cell.outputs[-1].data["text/plain"]
