"""`edtc hunt`: look for an attack that beats the scheme, and simplify it."""

import sys
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from edtc_net.base.errors import InputError, TaskError
from edtc_net.cli import console
from edtc_net.cli.flags import gather, with_options
from edtc_net.cli.outputs import rows
from edtc_net.files.writing import check_writable, write_atomically
from edtc_net.planning import describe
from edtc_net.planning.plan import Plan
from edtc_proxy.cli.batch import BATCH_OPTIONS, jobs_option, progress

if TYPE_CHECKING:
    from edtc_proxy.eve.segments import Moves
    from edtc_proxy.hunt.plans import Space
    from edtc_proxy.hunt.search import Found, TrialResult, Trials
    from edtc_proxy.runs.scenario import Scenario


@click.command()
@click.option(
    "--tries",
    type=click.IntRange(min=1),
    default=256,
    metavar="N",
    help="Attacks to try, at one run each.  [default: 256]",
)
@click.option("--out", metavar="FILE.toml", help="Save the win, or the nearest miss, as a script.")
@jobs_option
@with_options(*BATCH_OPTIONS, "keyed", "encrypt", "json")
def hunt(tries: int, out: str | None, jobs: int | None, **flags: Any) -> int:
    """Search for an attack that beats the scheme, and simplify it.

    Eve knows both inputs, and tries to cut the true transcript's lead in the votes. Exit status 1
    means that she won, as she does here:

    edtc hunt --rho 1/6 --depth 16 --rounds 500

    With a code of your own, it also says whether the win refutes that code's claim.
    """
    from edtc_proxy.eve.attacks import BUILT_IN
    from edtc_proxy.hunt.plans import Space
    from edtc_proxy.hunt.referee import ruling
    from edtc_proxy.hunt.search import BATCH, attempt
    from edtc_proxy.runs.scenario import make_scenario
    from edtc_proxy.runs.workers import cores, workers

    options = gather(flags)
    if out is not None:
        if not out.lower().endswith(".toml"):
            raise InputError(f"--out: a script's name ends in .toml, and {out!r} does not")
        check_writable(out)
    with console.divert_prints():
        scenario = make_scenario(options, BUILT_IN["none"])
        plan = scenario.plan
        run = _run_table(scenario, Path(out or "").parent)
        space = Space(plan, plan.budget if options.budget is None else options.budget)
        with workers(partial(attempt, scenario), min(jobs or cores(), BATCH)) as trials:
            tried, best, winners, fewest = _search(space, trials, tries, options.seed)
            moves = _simplify(space, winners, trials) if winners else space.moves(best.genome)
        trial = attempt(scenario, moves)
        if winners and trial.correct:
            raise TaskError(
                "Eve won, but the same attack lost when it was played again; "
                "the code and the task must be deterministic, and keep nothing between runs"
            )
        script = _script(scenario, run, moves, trial)

    ruled = ruling(plan, trial)
    if out is not None:
        write_atomically(out, script.encode(), sign=b"Found by edtc hunt")
    # A win may break a condition that the plan's guarantee has, such as the search's cap.
    guarantee = trial.guarantee if space.budget <= plan.budget else "none"
    assumes = [] if guarantee == "none" else plan.assumes
    if options.json:
        found: dict[str, Any] = {"tries": tried, "correct": trial.correct, "margin": trial.margin}
        found |= {"spent": trial.spent, "fewest_votes": fewest, "assumes": assumes}
        found |= {"refuted": ruled and ruled.refuted, "first_decode_fault": trial.fault}
        console.emit_json(plan.summary() | found | {"guarantee": guarantee, "script": script})
    else:
        console.emit(
            *rows(_setting(plan, space.budget, guarantee)),
            *_verdict(trial, tried),
            f"The fewest votes that any try left the true transcript: {fewest:,}.",
        )
        if trial.fault:
            console.emit(f"In that run a party abstained because {trial.fault}.")
        if ruled:
            console.emit(ruled.text)
        if out is not None:
            console.emit(f"Saved as {out}; `edtc test` and `edtc simulate --attack` replay it.")
        elif not trial.correct:
            console.emit("", *script.splitlines())
    return int(not trial.correct)


def _setting(plan: Plan, budget: int, guarantee: str) -> Iterator[tuple[str, str]]:
    yield "task", describe.task_text(plan)
    yield from describe.setting_rows(plan)
    if budget != plan.budget:
        yield "Eve", f"may make {describe.counted(budget, 'corruption')} here, by --budget"
    yield from describe.output_rows(plan)
    if guarantee == plan.guarantee:
        broken = None
    elif budget > plan.budget:
        broken = f"Eve may make more than K = {plan.budget} corruptions"
    else:
        broken = "her best attack broke one of its conditions; replay it to see which"
    yield from describe.guarantee_rows(plan, broken=broken)


def _search(
    space: "Space", trials: "Trials", tries: int, seed: int
) -> tuple[int, "Found", list["Found"], int]:
    from edtc_proxy.hunt.search import search

    tried, best, winners, fewest = 0, None, [], space.plan.rounds
    with progress(tries) as advance:
        for tried, found in enumerate(search(space, trials, tries, seed), 1):
            if best is None or found.trial.score < best.trial.score:
                best = found
                if not sys.stderr.isatty():
                    console.log.info(
                        "try %d of %d: smallest lead %d", tried, tries, best.trial.margin
                    )
            fewest = min(fewest, found.trial.fewest_votes)
            if not found.trial.correct:
                winners.append(found)
            advance(f"smallest lead {best.trial.margin:,}")
    assert best is not None
    return tried, best, winners, fewest


def _simplify(space: "Space", winners: list["Found"], trials: "Trials") -> "Moves":
    from edtc_proxy.hunt.simplify import simplify

    console.log.info("Eve won; simplifying her attack")
    with progress(None) as advance:

        def counted(plans: Iterable["Moves"]) -> Iterator["TrialResult"]:
            for trial in trials(plans):
                advance("simplifying")
                yield trial

        return simplify(space, [found.genome for found in winners], counted)


def _run_table(scenario: "Scenario", folder: Path) -> dict[str, Any]:
    from edtc_proxy.runs.recording import portable_options

    run = portable_options(scenario, folder.resolve())
    for name, value in run.items():
        if isinstance(value, str) and value.encode(errors="replace").decode() != value:
            raise InputError(f"{name} is not valid UTF-8, so a script cannot hold it")
    return run


def _script(scenario: "Scenario", run: dict[str, Any], moves: "Moves", trial: "TrialResult") -> str:
    from edtc_proxy.hunt.search import attempt
    from edtc_proxy.hunt.simplify import fewest_steps
    from edtc_proxy.scripts.script import Script, script_text

    payloads = {move.payload for move in moves.values()}
    needs_telling = "rival" in payloads
    if not needs_telling and payloads & {"fork", "done"}:  # these use the truth if they have it
        untold = attempt(scenario, moves, is_told=False)
        needs_telling = (untold.correct, untold.spent) != (trial.correct, trial.spent)
    told = scenario.truth if needs_telling else None
    expect = {"correct": trial.correct, "spent": trial.spent}
    script = Script("hunt", fewest_steps(moves), run, expect, told)
    # The script is a value in the JSON, so its comment keeps the released words.
    return script_text(script, f"Found by edtc hunt. {_standing(trial, 'right leaf')}")


def _standing(trial: "TrialResult", truth: str) -> str:
    return (
        f"{trial.party.title()}'s votes: {trial.right_votes:,} for the {truth}, "
        f"{trial.wrong_votes:,} for the best wrong one."
    )


def _verdict(trial: "TrialResult", tried: int) -> tuple[str, str]:
    if trial.correct:
        lead = describe.counted(trial.margin, "vote")
        headline = f"No win by try {tried:,}. At worst, the true transcript led by {lead}."
    elif trial.spent:
        spent = describe.counted(trial.spent, "corruption")
        headline = f"Eve won by try {tried:,}. Her simplified attack makes {spent}."
    else:
        headline = "The run fails with no corruption at all: it needs more --rounds."
    return headline, _standing(trial, "true transcript")
