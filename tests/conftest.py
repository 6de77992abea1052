import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def tntp():
    """The folder of TNTP networks, which may not be shipped with the project."""
    folder = os.environ.get("BEVLIB_TNTP")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set BEVLIB_TNTP to a copy of github.com/bstabler/TransportationNetworks")
    return Path(folder)
