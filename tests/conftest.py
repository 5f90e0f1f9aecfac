import json
import os
import shutil
import signal
from math import inf
from typing import NamedTuple

import pytest
import trio.testing
from hypothesis import settings
from processes import Running

from edtc_net import cli
from edtc_net.peer.worker import Worker

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# nohup and a shell's `&` ignore these, and every child would too. A handler is not inherited.
for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
    if signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, lambda *_: None)


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def no_options_from_the_environment(monkeypatch):
    for name in [name for name in os.environ if name.startswith("EDTC_")]:
        monkeypatch.delenv(name)


@pytest.fixture(autouse=True)
def no_threads_on_a_jumping_clock(monkeypatch):
    """Such a clock jumps whenever the loop is idle, as it is while a thread works."""
    call = Worker.call

    async def perhaps_here(worker, *arguments):
        clock = trio.lowlevel.current_clock()
        if isinstance(clock, trio.testing.MockClock) and clock.autojump_threshold < inf:
            worker.in_thread = False
        return await call(worker, *arguments)

    monkeypatch.setattr(Worker, "call", perhaps_here)


@pytest.fixture(scope="session")
def require():
    """Skip a test that this machine cannot run, but never in CI."""

    def check(*programs, obstacle=None):
        absent = [name for name in programs if not shutil.which(name)]
        if reason := (f"needs {' and '.join(absent)}" if absent else obstacle):
            (pytest.fail if os.environ.get("REQUIRE_HOST_TOOLS") else pytest.skip)(reason)

    return check


@pytest.fixture
def key_file(tmp_path):
    (path := tmp_path / "edtc.key").write_text("6f1c0a9e52d7b3846e09c1f5a2d8473b")
    path.chmod(0o600)
    return path


@pytest.fixture
def command(capsys):
    """Run `edtc ARGUMENTS...` in this process."""

    def run(*arguments):
        status = cli.run([str(argument) for argument in arguments])
        return Finished(status, *capsys.readouterr())

    yield run
    cli.console.log.handlers.clear()


@pytest.fixture
def spawn():
    """Start `edtc ARGUMENTS...` as a process, which ends with the test."""
    started = []

    def start(*arguments, **more):
        started.append(Running(*arguments, **more))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
