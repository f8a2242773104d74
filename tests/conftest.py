import os
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real recordings. Without it a test skips, or fails in CI."""
    folder = os.environ.get("MUDRIFT_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder)
    if os.environ.get("CI") == "true":
        pytest.fail("CI needs the real recordings: set MUDRIFT_DATA")
    pytest.skip("set MUDRIFT_DATA to test on real recordings")


@pytest.fixture(scope="session")
def recording(data_dir):
    """Loads a file such as "bciciv2b/B01" as a dictionary of arrays."""

    def load(name):
        with np.load(data_dir / f"{name}.npz") as file:
            return dict(file)

    return load
