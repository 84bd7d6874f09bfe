import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark files."""
    if not os.environ.get("METAVRP_DATA"):
        pytest.skip("METAVRP_DATA does not name a folder of benchmark files")
    return Path(os.environ["METAVRP_DATA"])
