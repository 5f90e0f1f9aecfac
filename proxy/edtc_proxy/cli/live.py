"""The demo's live view. It draws the processes' progress reports and never sees a symbol."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console, ConsoleOptions, RenderResult
from rich.live import Live
from rich.text import Text

from edtc_net.base.terms import ROLES
from edtc_net.planning.describe import counted, output_round_formula, rate_text
from edtc_proxy.cli.live_paths import COLOURS, MARGIN, PathsView, row
from edtc_proxy.runs.processes import OnProgress
from edtc_proxy.runs.scenario import Scenario

_TALL = 30  # lines: from here there is room for more of Eve's actions
_BESIDE_A_BAR = 30
_ACTIONS = {
    "substitute": "substituted {forgery} for {symbol}",
    "spoof": "deleted {symbol}, and answered with {forgery}",
    "drop": "dropped {symbol}",
    "inject": "injected {forgery} after {symbol}",
    "reset": "reset the link at {symbol}",
    "stall": "stalled the link at {symbol}",
}
_FORGERIES = {
    "junk": "junk",
    "replay": "an old symbol",
    "reflect": "a reflected symbol",
    "impersonate": "an impostor's symbol",
    "rival": "a wrong transcript",
}


def bar(done: int, total: int, width: int, style: str, mark: int | None = None) -> Text:
    filled = width * min(done, total) // max(1, total)
    drawn = Text.assemble(("█" * filled, style), ("░" * (width - filled), "dim"))
    if mark is None:
        return drawn
    at = min(width - 1, width * mark // total)
    return drawn[:at] + Text("┃", "bold yellow") + drawn[at + 1 :]


class Dashboard:
    def __init__(self, scenario: Scenario) -> None:
        self._plan = scenario.plan
        self._budget = scenario.budget
        self._paths = PathsView(scenario)
        self._state: dict[str, dict[str, Any]] = {
            "eve": {"spent": 0, "latest": [], "drift": 0},
            **{role: {"round": 0, "votes": 0, "runner_up": 0} for role in ROLES},
        }

    def update(self, role: str, state: dict[str, Any]) -> None:
        self._state[role] = state
        if role in ROLES:
            self._paths.update(role, state)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        width, height = options.max_width, console.height
        lines = [
            *self._bars(max(10, min(64, width - MARGIN - _BESIDE_A_BAR))),
            *self._actions(5 if height >= _TALL else 3),
            *self._standings(),
            Text(""),
        ]
        lines += self._paths.lines(width, height - len(lines) - 1)  # the cursor takes a line
        for line in lines:
            line.truncate(width)
            yield line

    def _bars(self, width: int) -> Iterator[Text]:
        plan, spent = self._plan, self._state["eve"]["spent"]
        due = f"round {output_round_formula(plan)} = {plan.output_round}"
        output = f"output in {due}" if plan.output_at == "round" else f"{due}; output at the end"
        setting = f"ρ = {rate_text(plan.rho)}, N = {plan.rounds} rounds"
        yield Text.assemble((setting, "bold"), ("   ┃", "bold yellow"), f" {output}")
        for role in ROLES:
            round = self._state[role]["round"]
            drawn = bar(round, plan.rounds, width, COLOURS[role], plan.output_round)
            yield row(role.title(), drawn, f" round {round}/{plan.rounds}")
        drawn = bar(spent, self._budget, width, "red")
        yield row("Eve", drawn, f" spent {spent}/{self._budget} corruptions")

    def _actions(self, count: int) -> Iterator[Text]:
        """Eve's latest, with empty lines so that what is below stays still."""
        latest = self._state["eve"]["latest"][-count:]
        for sender, index, (action, payload, *_) in latest:
            forgery = _FORGERIES.get(payload, "a forgery")
            symbol = f"{sender.title()}'s symbol {index}"
            yield row("", (_ACTIONS[action].format(forgery=forgery, symbol=symbol), "red"))
        yield from [Text("")] * (count - len(latest))

    def _standings(self) -> Iterator[Text]:
        drift = self._state["eve"]["drift"]
        ahead = f"{'Alice' if drift > 0 else 'Bob'} is ahead by {counted(abs(drift), 'round')}"
        yield row("drift", ahead if drift else "none")
        for label, role in zip(("votes", ""), ROLES, strict=True):
            state = self._state[role]
            leader = f"{role.title()}: {state['votes']} for the leading transcript"
            sure = " (confirmed)" if state.get("confirmed") else ""
            yield row(label, f"{leader}{sure}, {state['runner_up']} for the next")


@contextmanager
def live_view(scenario: Scenario) -> Iterator[OnProgress]:
    dashboard = Dashboard(scenario)
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    with Live(dashboard, console=console, refresh_per_second=4, redirect_stdout=False):
        yield dashboard.update
    console.print()
