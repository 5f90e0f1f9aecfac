"""Every option, declared once: flags, EDTC_* variables, configs, scripts and the API share it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from pathlib import Path
from typing import Any

from edtc_net import values
from edtc_net.errors import InputError, unknown
from edtc_net.files import MIB, read_toml
from edtc_net.values import Address, Kind, choice, seconds, text, whole

CONFIG_VERSION = 1
MAX_DEPTH = 1_000_000
MAX_WORD_BITS = 8 * 64 * 1024
MAX_ROUNDS = 2**32 - 1  # a pointer to a round is four bytes
MAX_SEED = 2**63 - 1


def _option(default: Any, kind: Kind, help: str) -> Any:
    return field(default=default, metadata={"kind": kind, "help": help})


@dataclass(frozen=True)
class Options:
    """None means that the task, the plan or the command chooses."""

    task: str = _option(
        "pjp",
        text("NAME"),
        "pjp, compare, median, first-difference, exchange, FILE.py:NAME or MODULE:NAME.",
    )
    depth: int | None = _option(
        None, whole(1, MAX_DEPTH, "T"), "Moves in the noiseless protocol: 64, or set by the task."
    )
    word_bits: int | None = _option(
        None, whole(1, MAX_WORD_BITS, "B"), "Bits in a move: 1, or set by the task."
    )
    max_size: int | None = _option(
        None, values.size(0, 256 * MIB), "exchange: the largest file; 1MiB for lone peers."
    )
    rho: Fraction = _option(
        Fraction(1, 20),
        values.ratio(Fraction(0), Fraction(1, 2), "RATE"),
        "The noise rate ρ, as 0.05, 1/20 or 5%.",
    )
    rounds: int | str | None = _option(
        None,
        whole(1, MAX_ROUNDS, "N|paper|tight", ("paper", "tight")),
        "Rounds of each party: paper for the poly scheme below 1/18, else tight.",
    )
    scheme: str = _option("poly", choice("poly", "constant"), "Protocol 1 or Protocol 2.")
    decoder: str = _option(
        "repair", choice("repair", "search"), "Labels with hints, or the paper's bare labels."
    )
    label_bits: int = _option(32, whole(8, 64, "BITS"), "search: the width of a label.")
    output_at: str = _option("round", choice("round", "end"), "Answer at round R, or at the end.")
    code_seed: int = _option(0, whole(0, MAX_SEED), "Chooses the tree code. It is public.")
    recent: int | None = _option(
        None, whole(1, 64, "W"), "repair: messages repeated in a symbol; 8, or 1 for wide words."
    )
    wants: int = _option(4, whole(1, 16, "M"), "repair: gaps asked about, and requests answered.")
    chunk: int = _option(16, whole(1, 64, "C"), "repair: messages in one repair.")
    page_slots: int | None = _option(
        None, whole(1, MAX_ROUNDS), "constant: edges on a page, in place of 1/ε²."
    )
    live_points: int | None = _option(
        None, whole(2, MAX_ROUNDS), "constant: an edge's live points, in place of 1/ε."
    )
    period: float = _option(0.0, seconds(), "Wake on a clock of this period; 0 is message-driven.")
    skew: Fraction = _option(
        Fraction(0),
        values.ratio(Fraction(-1, 2), Fraction(1), "RATE"),
        "Stretch this peer's period (in demo and simulate, Bob's), as in 2%.",
    )
    search_work: int = _option(4096, whole(1, 10**7), "search: labels tried in one round, at most.")
    search_nodes: int = _option(500_000, whole(1, 10**8), "search: labels kept, at most.")
    max_memory: int = _option(
        2048 * MIB, values.size(MIB, 2**40), "End a run whose tables grow past this."
    )

    input: str | None = _option(None, values.PARTY_INPUT, "This party's input, or a path to it.")
    alice_input: str | None = _option(None, values.PARTY_INPUT, "Alice's input, or a path to it.")
    bob_input: str | None = _option(None, values.PARTY_INPUT, "Bob's input, or a path to it.")
    output: str | None = _option(
        None, text("PATH"), "exchange: a new file, or a folder, for what was received."
    )

    attack: str = _option("mixed", text("NAME"), "A built-in attack, FILE.toml or FILE.py:NAME.")
    seed: int = _option(0, whole(0, MAX_SEED, "S"), "Seeds Eve's choices.")
    budget: int | None = _option(
        None, whole(0, 2 * MAX_ROUNDS, "K"), "Eve's corruptions, in place of ⌊2ρN⌋."
    )
    pace: float = _option(0.0, seconds(), "Eve holds each symbol this long, so you can watch.")

    listen: Address | None = _option(None, values.ADDRESS, "Serve here. A bare port is loopback.")
    connect: Address | None = _option(None, values.ADDRESS, "Dial this address.")
    once: bool = _option(False, values.FLAG, "Exit after one run, with its status.")
    key_file: str | None = _option(None, text("FILE"), "Authenticate with this shared secret.")
    connect_timeout: float = _option(20.0, seconds(0.01), "Keep dialling this long.")
    reconnect_timeout: float = _option(5.0, seconds(), "Time to resume a broken run; 0 is never.")
    hello_timeout: float = _option(10.0, seconds(0.01), "Drop a connection with no hello by then.")
    idle_timeout: float = _option(30.0, seconds(0.01), "End a run that is silent this long.")
    silence: float | None = _option(
        None, seconds(), "Alice reads a blank after this long; 0 is never. A lone Alice's is 1."
    )
    max_connections: int = _option(512, whole(1, 65536), "Connections and runs held at once.")

    json: bool = _option(False, values.FLAG, "Print the result as one line of JSON.")
    trace: str | None = _option(None, text("FILE"), "Record every event, as JSON Lines.")
    log_format: str = _option("text", choice("text", "json"), "The form of the lines on stderr.")


FIELDS = {option.name: option for option in fields(Options)}

# Both parties must agree on these, so the hello carries them.
SHARED = (
    *("task", "depth", "word_bits", "rho", "rounds", "scheme", "decoder", "label_bits"),
    *("output_at", "code_seed", "recent", "wants", "chunk", "page_slots", "live_points", "period"),
)
PARTY = (*SHARED, "max_size", "skew", "search_work", "search_nodes", "max_memory")
ATTACK = ("attack", "seed", "budget")
RUN = (*PARTY, "alice_input", "bob_input", *ATTACK, "silence")


class TextInFile(str):
    """An input given in a config or script. If it is a path, it starts from that file's folder."""

    folder: Path

    def __new__(cls, value: str, folder: Path = Path()) -> "TextInFile":
        self = super().__new__(cls, value)
        self.folder = folder
        return self


def kind_of(name: str) -> Kind:
    kind: Kind = FIELDS[name].metadata["kind"]
    return kind


def checked(given: Mapping[str, object], allowed: tuple[str, ...] | None = None) -> dict[str, Any]:
    """The given options as typed values; an unknown name or a bad value is an InputError."""
    names = allowed or FIELDS
    result = {}
    for name, value in given.items():
        if name not in names:
            raise unknown("option", name, names)
        try:
            if value is not None:
                result[name] = kind_of(name).check(value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return result


def plain(options: Options, names: tuple[str, ...]) -> dict[str, Any]:
    """The named options that differ from their defaults, in types that TOML and JSON hold."""
    changed = ((name, getattr(options, name)) for name in names)
    return {
        name: str(value) if isinstance(value, Fraction | Address) else value
        for name, value in changed
        if value != FIELDS[name].default
    }


def code_file(reference: str) -> tuple[str, str] | None:
    """The two halves of FILE.py:NAME, or None for any other reference."""
    path, _, name = reference.rpartition(":")
    return (path, name) if path.lower().endswith(".py") else None


def from_file(
    table: Mapping[str, object], path: str | Path, allowed: tuple[str, ...] | None = None
) -> dict[str, Any]:
    """Options written in the file at `path`, whose own paths start from its folder."""
    folder = Path(path).parent
    options = checked(table, allowed)
    for name, value in options.items():
        if name.endswith("input"):
            options[name] = TextInFile(value, folder)
        elif name in ("output", "key_file", "trace") or (
            name in ("task", "attack") and (code_file(value) or value.lower().endswith(".toml"))
        ):
            options[name] = str(folder / value)
    return options


def read_config(path: str) -> dict[str, Any]:
    table = read_toml(path, "config", CONFIG_VERSION)
    if isinstance(table.get("run"), dict):  # as a script writes them
        table |= table.pop("run")
    try:
        return from_file(table, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
