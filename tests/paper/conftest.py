import fcntl
import os
import pickle

import pytest

from sosproof.paper import check_paper
from sosproof.script.document import Loader


@pytest.fixture(scope="session")
def loader():
    """It checks each shipped file once."""
    return Loader()


@pytest.fixture(scope="session")
def review(tmp_path_factory):
    """One run of the whole paper, shared by all of this session's processes."""
    folder = tmp_path_factory.getbasetemp()
    path = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "review.pickle"
    with open(path, "ab") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        if not path.stat().st_size:
            pickle.dump(check_paper(), file)
    return pickle.loads(path.read_bytes())
