import os
from pathlib import Path

import pytest

# The tests run in parallel, and small matrices gain nothing from threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real records, with `natality/` and `tables/` in it."""
    folder = os.environ.get("AIWMA_TEST_DATA")
    if not folder:
        pytest.skip("AIWMA_TEST_DATA does not name a folder of real records")
    return Path(folder).resolve()
