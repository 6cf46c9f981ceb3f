import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("PENAEUS_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not (folder / "moreton_bay").is_dir():
        pytest.skip(f"the real data are not in {folder}; set PENAEUS_DATA")
    return folder
