from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared_dir():
    if not (SHARED / "bench" / "cases").is_dir():
        pytest.skip("the bench and the real recordings are not in ../shared")
    return SHARED
