"""The script that replays a trace."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from edtc_net.base.errors import InputError
from edtc_net.base.terms import ROLES
from edtc_net.party.events import Event, Relayed
from edtc_net.planning.options import checked
from edtc_net.planning.planner import options_of
from edtc_net.run.trace import Trace
from edtc_proxy.eve.moves import LINK_FAULTS, Move, Place
from edtc_proxy.runs.recording import with_paths_moved
from edtc_proxy.runs.scenario import JUDGED_RUN
from edtc_proxy.runs.tunnel.terms import JUDGED_TUNNEL, TITLES, Commands
from edtc_proxy.runs.tunnel.trace import TunnelTrace
from edtc_proxy.scripts.script import Script
from edtc_proxy.scripts.steps import Step, steps_of


def replay_script(trace: Trace, trace_folder: Path, script_folder: Path) -> Script:
    if trace.source in ROLES:
        raise InputError(
            f"{trace.source} never sees Eve's actions; export the trace of eve or demo"
        )

    def move(path: str) -> str:
        return os.path.relpath(trace_folder / path, script_folder)

    options = dict(trace.options)
    if options.get("inputs_are_objects"):
        raise InputError("the run's inputs were Python objects, which a script cannot hold")
    inputs_are_files = options.pop("inputs_are_files", False)
    if trace.source == "eve":
        terms = trace.plan.summary()
        options = {name: terms[name] for name in options_of(terms)} | options
    checked(options, JUDGED_RUN)
    options = with_paths_moved({k: v for k, v in options.items() if v is not None}, move)
    if inputs_are_files:
        options |= {name: move(str(path)) for name, path in options.items() if "input" in name}
    try:
        moves = moves_in(trace.events)
        transcript = [int(word, 16) for word in trace.transcript or ()]
    except (ValueError, TypeError, RecursionError):
        raise InputError(
            "a forged symbol or the transcript is not hex, or a lie is not JSON"
        ) from None
    result = trace.result or {}
    expect = {key: result[key] for key in ("correct", "spent") if isinstance(result.get(key), int)}
    return Script("", steps_of(moves), options, expect, transcript or None)


def tunnel_script(trace: TunnelTrace, trace_folder: Path, script_folder: Path) -> Script:
    """Symbols fall where the timing puts them, so each step is placed by the stream's bytes."""
    options = {name: value for name, value in trace.terms.items() if name != "attack"}
    own = (*TITLES, "exec_dir", "timeout")
    checked({name: each for name, each in options.items() if name not in own}, JUDGED_TUNNEL)
    folder = os.path.relpath(
        trace_folder / str(options.pop("exec_dir", script_folder)), script_folder
    )
    if folder != "." and "exec_dir" in trace.terms:
        options["exec_dir"] = folder
    groups: dict[tuple[int, str, int], dict[Place, Move]] = {}
    for act in trace.acts:
        try:
            move = _as_text(_move_of(*act.corruption))
        except (ValueError, TypeError, RecursionError):
            raise InputError("a forged symbol is not hex, or a lie is not JSON") from None
        # A lone Eve's trace is of one connection, and has that connection's seed.
        number = 1 if trace.source == "eve" else act.connection
        groups.setdefault((number, act.sender, act.byte), {})[act.sender, act.skip + 1] = move
    steps: list[Step] = [
        replace(step, connection=number, byte=byte or None)
        for (number, _, byte), moves in groups.items()
        for step in steps_of(moves)
    ]
    result, expect = trace.result or {}, {}
    if not trace.is_cut and isinstance(result.get("correct"), bool):
        expect["correct"] = result["correct"]
    if isinstance(client := result.get("client"), dict) and type(client.get("status")) is int:
        expect["client"] = {"status": client["status"]}
    return Script("", steps, options or {"seed": 0}, expect, commands=Commands())


def _as_text(move: Move) -> Move:
    """A lie in bytes is easier to read, and to change, as text."""
    with suppress(TypeError, KeyError, UnicodeError):
        return replace(move, say=bytes.fromhex(move.say["hex"]).decode())
    return move


def moves_in(events: Iterable[Event]) -> dict[Place, Move]:
    """Eve's corruptions, as moves that make the same forgeries again."""
    return {
        (event.sender, event.index): _move_of(*event.corruption)
        for event in events
        if isinstance(event, Relayed) and event.corruption
    }


def _move_of(
    action: str,
    payload: str | None,
    copies: int,
    symbol: str | None,
    say: str | None,
    seconds: float | None,
) -> Move:
    if action in LINK_FAULTS:
        return Move(action, seconds=seconds or 0)
    if symbol is not None:
        return Move(action, payload or "junk", bytes.fromhex(symbol), copies)
    return Move(action, payload or "junk", copies=copies, say=say and json.loads(say))
