"""`.ci/run` goes through the real set-up. These are the ways in which it refuses."""

import sys

import pytest

from scripts import quickstart


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.setattr(quickstart, "ENVIRONMENT", tmp_path / "taken" / ".venv")
    monkeypatch.setattr(quickstart, "PYTHON", str(tmp_path / "absent"))
    monkeypatch.setattr(sys, "argv", ["quickstart.py"])
    (tmp_path / "taken").touch()


def test_another_python_is_told_which_to_use(monkeypatch):
    monkeypatch.setattr(quickstart, "OLDEST", (4, 0))
    with pytest.raises(SystemExit, match=rf"3\.11 or later, and this is 3\.{sys.version_info.minor}\."):
        quickstart.main()


def test_an_environment_that_cannot_be_made_is_explained():
    with pytest.raises(SystemExit, match="Cannot create it"):
        quickstart.make_environment()
