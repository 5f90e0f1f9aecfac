"""The `edtc_run` fixture, which pytest finds by itself once edtc is installed."""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from edtc_net.setup import TaskLike
    from proxy.loading import AttackLike
    from proxy.outcome import RunResult


async def _run(
    task: "TaskLike | None" = None,
    *,
    attack: "AttackLike" = "mixed",
    tcp: bool = False,
    **options: Any,
) -> "RunResult":
    from proxy.cli.summary import summary_lines
    from proxy.loopback import run_over_tcp
    from proxy.recording import recorded, recording_scenario
    from proxy.scenario import scenario_from
    from proxy.simulation import run_in_memory

    scenario = scenario_from(task, attack, options)
    with recording_scenario(scenario, "simulate") as trace:
        result = await run_over_tcp(scenario, trace) if tcp else run_in_memory(scenario, trace)
        recorded(result, trace)
    print(*summary_lines(result), sep="\n")  # pytest shows this if the test fails
    return result


@pytest.fixture
def edtc_run() -> Callable[..., Awaitable["RunResult"]]:
    """`await edtc_run(task, attack="mixed", tcp=False, **options)` gives a proxy.RunResult."""
    return _run
