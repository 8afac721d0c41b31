"""The book's Sphinx extension."""

from typing import Any

from sphinx.application import Sphinx

from montelab import __version__
from montelab.course._sphinx import cells, execution, latex, reference, site, speed, strict


def setup(app: Sphinx) -> dict[str, Any]:
    """Connect each part of the extension."""
    for part in (execution, cells, site, latex, reference, speed, strict):
        part.connect(app)
    return {"version": __version__, "parallel_read_safe": True, "parallel_write_safe": True}
