import fcntl
import os

import pytest


@pytest.fixture(scope="session")
def edtc_of(tmp_path_factory):
    """Gives a release's `edtc` program, installed once for all workers. It needs pip's index.

    Run it in a folder other than the checkout. Every *_checks.py in this folder may use it.
    """
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent

    def installed(release):
        (folder := shared / f"release-{release}").mkdir(exist_ok=True)
        with open(folder / "lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (program := folder / "venv/bin/edtc").exists():
                release.install(folder)
        return program

    return installed
