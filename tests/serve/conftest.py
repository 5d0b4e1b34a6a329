import pytest
from serving import serving

import dtmst


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    options = ("--max-megabytes", 5, "--max-minutes", 0.5, "--allow-host", "studio.test")
    with serving(tmp_path_factory.mktemp("server"), *options) as server:
        yield server


@pytest.fixture(scope="session")
def heard(demo):
    """The demo's notes, as the library gives them."""
    return dtmst.transcribe(demo).notes
