"""Spare the build some work that Sphinx would do over and over. No page depends on this."""

import atexit
import gc
from functools import cache
from typing import Any

from pybtex.plugin import find_plugin, register_plugin
from sphinx.application import Sphinx
from sphinx.domains.std import StandardDomain
from sphinx.environment import BuildEnvironment


class _PagesKept:
    """The build's environment, for a caller that only reads pages: each is loaded once."""

    def __init__(self, env: BuildEnvironment) -> None:
        self._env, self.get_doctree = env, cache(env.get_doctree)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._env, name)


class _Domain(StandardDomain):
    """Sphinx's own loads a whole chapter for each `numref` that points into it."""

    def __init__(self, env: BuildEnvironment) -> None:
        super().__init__(env)
        self._pages: Any = _PagesKept(env)

    def _resolve_numref_xref(self, env: BuildEnvironment, *args: Any, **kwargs: Any) -> Any:
        return super()._resolve_numref_xref(self._pages, *args, **kwargs)


def connect(app: Sphinx) -> None:
    """Put the savings in place."""
    app.add_domain(_Domain, override=True)
    # Each citation would search all the installed packages for this.
    backend = find_plugin("pybtex.backends", "plaintext")
    register_plugin("pybtex.backends", "plaintext", backend, force=True)
    # The pages are millions of small objects: look for garbage among them seldom, and not at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
