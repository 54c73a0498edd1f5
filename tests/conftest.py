from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_make_parametrize_id(val):
    """Keep bytes out of test ids: an archive holds the time, and all workers must list the same ids."""
    return "bytes" if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout. Tests that read it skip when it is absent."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the reference data are not beside this checkout")
    return SHARED
