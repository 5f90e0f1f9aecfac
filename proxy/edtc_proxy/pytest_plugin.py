"""The fixtures `edtc_run` and `edtc_tunnel`, which pytest finds once edtc is installed."""

import os
from collections.abc import Awaitable, Callable, Generator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from edtc_net.run.loading import TaskLike
    from edtc_proxy.attacked import AttackedTunnel
    from edtc_proxy.runs.outcome import RunResult
    from edtc_proxy.scripts.loading import AttackLike


async def _run(
    task: "TaskLike | None" = None,
    *,
    attack: "AttackLike" = "mixed",
    tcp: bool = False,
    **options: Any,
) -> "RunResult":
    from edtc_proxy.api import scenario_from
    from edtc_proxy.cli.summary import summary_lines
    from edtc_proxy.runs.loopback import run_over_tcp
    from edtc_proxy.runs.recording import recorded, recording_scenario
    from edtc_proxy.runs.simulation import run_in_memory

    scenario = scenario_from(task, attack, options)
    if scenario.setup.traits.speech:
        print(f"coins={scenario.options.coins}")  # to repeat a run that fails
    with recording_scenario(scenario, "simulate") as trace:
        result = await run_over_tcp(scenario, trace) if tcp else run_in_memory(scenario, trace)
        recorded(scenario, result, trace)
    print(*summary_lines(result), sep="\n")  # pytest shows this if the test fails
    return result


@pytest.hookimpl(hookwrapper=True, tryfirst=True)  # an older pytest could not load `wrapper=True`
def pytest_runtest_call(item: pytest.Item) -> Generator[None, Any, None]:
    """pytest-trio wraps a test's failure in the exception groups of its own nurseries."""
    outcome = yield
    if outcome.excinfo is None or "edtc_run" not in getattr(item, "fixturenames", ()):
        return
    from edtc_net.base.errors import EdtcError

    error = outcome.excinfo[1]
    while isinstance(error, BaseExceptionGroup) and len(error.exceptions) == 1:
        error = error.exceptions[0]
    if isinstance(error, EdtcError) and not os.environ.get("EDTC_TRACEBACK"):
        _end_at_the_tests_own_line(error)
    if hasattr(outcome, "force_exception"):
        outcome.force_exception(error)


def _end_at_the_tests_own_line(error: BaseException) -> None:
    """Its message names the cause, so edtc's own frames would only bury it."""
    step = error.__traceback__
    while step and step.tb_next:
        if step.tb_next.tb_frame.f_code is _run.__code__:
            step.tb_next = None
        step = step.tb_next


@pytest.fixture
def edtc_run() -> Callable[..., Awaitable["RunResult"]]:
    """`await edtc_run(task, attack="mixed", tcp=False, **options)` gives a edtc_proxy.RunResult."""
    return _run


@pytest.fixture
def edtc_tunnel() -> Callable[..., "AttackedTunnel"]:
    """`with edtc_tunnel(forward=PORT, attack=...) as tunnel:` is an edtc_proxy.AttackedTunnel."""
    from edtc_net.base.errors import printable
    from edtc_proxy.attacked import AttackedTunnel

    class ToldTunnel(AttackedTunnel):
        def __exit__(self, *how: Any) -> None:
            super().__exit__(*how)
            print(*map(printable, self.result.lines()), sep="\n")  # pytest shows this on a failure

    return ToldTunnel
