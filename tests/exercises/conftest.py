import pytest

from montelab.exercises._answer import Wrong


@pytest.fixture(autouse=True)
def no_pictures(request, monkeypatch):
    """Drawing takes longer than checking, so the tests of every check go without."""
    if request.path.name in ("test_lazy.py", "test_statements.py"):
        monkeypatch.setattr(Wrong, "picture", lambda self: None)
