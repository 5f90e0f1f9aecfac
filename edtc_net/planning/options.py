"""Every option, declared once: flags, EDTC_* variables, configs, scripts and the API share it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import partial
from typing import Any

from edtc_net.base import values
from edtc_net.base.errors import InputError, quoted, unknown
from edtc_net.base.terms import (
    MAX_CHUNK,
    MAX_DEPTH,
    MAX_HINTS,
    MAX_ROUNDS,
    MAX_WORD_BITS,
    MIB,
    DecoderLimits,
)
from edtc_net.base.values import Address, Kind, choice, seconds, text, whole
from edtc_net.codes.table import CODES
from edtc_net.codes.user.public import Code

MAX_SEED = 2**63 - 1

_REWOUND = (
    " It may be run again from the start. Without a key, Eve can feed it lines of her choice, see"
    " its replies to several with the same randomness, and cause its side effects."
)


def _option(group: str, default: Any, kind: Kind, help: str) -> Any:
    return field(default=default, metadata={"kind": kind, "help": help, "group": group})


def _code(value: object) -> object:
    """A user's code is only named here. `run.codes` loads it, and checks what it finds."""
    if isinstance(value, Code):
        raise InputError(f"give the class {type(value).__name__}, not an instance of it")
    if isinstance(value, type) or (isinstance(value, str) and ":" in value):
        return value
    if isinstance(value, str) and value.lower().endswith(".py"):
        raise InputError(f"{quoted(value)} must name a class, as in FILE.py:NAME")
    return values.choice_among(CODES).check(value)


# The headings of --help, in its order.
GROUPS = (
    *("Common", "Your own protocol", "The code and its bounds"),
    *("The network", "Output and logs", "Tuning"),
)
_common, _own, _coding, _network, _output, _tuning = (partial(_option, name) for name in GROUPS)


@dataclass(frozen=True)
class Options:
    """None means that the task, the plan or the command chooses."""

    listen: Address | None = _common(
        None, values.ADDRESS, "Accept connections here. A port alone means this machine only."
    )
    connect: Address | None = _common(None, values.ADDRESS, "Connect to this address.")
    accept: Address | None = _common(None, values.ADDRESS, "Clients of the tunnel connect here.")
    stdio: bool = _common(False, values.FLAG, "Carry one connection, on stdin and stdout.")
    forward: Address | None = _common(None, values.ADDRESS, "The service at the tunnel's far end.")
    once: bool = _common(False, values.FLAG, "Exit after one run, with its status.")
    task: str = _common(
        "pjp",
        text("NAME"),
        "The protocol to run: pjp (pointer jumping), compare, median, first-difference, "
        "exchange or pair; or your own, as FILE.py, FILE.py:NAME or MODULE:NAME.",
    )
    input: str | None = _common(None, values.PARTY_INPUT, "This party's input, or a path to it.")
    alice_input: str | None = _common(None, values.PARTY_INPUT, "Alice's input, or a path to it.")
    bob_input: str | None = _common(None, values.PARTY_INPUT, "Bob's input, or a path to it.")
    attack: str = _common(
        "mixed",
        text("NAME"),
        "What Eve does: a built-in attack such as none or impersonate, a script FILE.toml, or "
        "FILE.py:NAME.",
    )
    seed: int = _common(0, whole(0, MAX_SEED, "S"), "The seed of Eve's random choices.")
    corruptions: int | None = _common(
        None,
        whole(0, MAX_ROUNDS, "K"),
        "The number of corrupted symbols to survive. It sets --rho and --rounds.",
    )
    window: int | None = _common(
        None,
        whole(1, 100_000, "W"),
        "Eve may make K corruptions in any W rounds.  [default: 10 × K]",
    )
    rho: Fraction = _common(
        Fraction(1, 20),
        values.ratio(Fraction(0), Fraction(1, 2), "RATE"),
        "The noise rate ρ: the share of all symbols that Eve may corrupt, as 0.05, 1/20 or 5%.",
    )
    early: bool = _common(
        False, values.FLAG, "Stop as soon as both parties have confirmed their outputs."
    )
    key_file: str | None = _common(
        None,
        values.path("FILE"),
        "Authenticate and encrypt every symbol with this shared secret.",
    )
    keyed: bool = _common(False, values.FLAG, "Give Alice and Bob a throw-away key.")
    encrypt: str = _common(
        "auto",
        choice("auto", "always", "never"),
        "With a key: encrypt if the partner can, refuse a partner who cannot, or let Eve watch.",
    )
    out: str | None = _common(None, values.path("FILE"), "A new file for the key.")
    no_key: bool = _common(False, values.FLAG, "Let other hosts reach the service with no key.")
    no_browser: bool = _common(False, values.FLAG, "Print the page's URL, and open no browser.")
    uncoded: bool = _common(
        False,
        values.FLAG,
        "Run the protocol with no coding, for comparison. --budget then defaults to 1.",
    )
    recursive: bool = _common(False, values.FLAG, "Also run the scripts in folders below.")
    pace: float = _common(0.0, seconds(), "Eve holds each symbol this long, so you can watch.")
    rtt: float | None = _common(
        None, seconds(metavar="TIME"), "Estimate the time on a link with this round trip, as 50ms."
    )

    depth: int | None = _own(
        None,
        whole(1, MAX_DEPTH, "T"),
        "The number of moves in the noiseless protocol.  [default: 64, or the task's]",
    )
    word_bits: int | None = _own(
        None,
        whole(1, MAX_WORD_BITS, "B"),
        "The number of bits in a move.  [default: 1, or the task's]",
    )
    exec: str | None = _own(
        None,
        text("COMMAND"),
        "A program that plays this party, or both. Each line that it prints is a move." + _REWOUND,
    )
    alice_exec: str | None = _own(
        None,
        text("COMMAND"),
        "A program that plays Alice. Each line that it prints is a move." + _REWOUND,
    )
    bob_exec: str | None = _own(None, text("COMMAND"), "The same for Bob.")
    exec_dir: str | None = _own(
        None,
        values.path("FOLDER"),
        "The folder in which a program runs.  [default: this one, or that of the file that names "
        "the program]",
    )
    alice_peer: str | None = _own(
        None, text("COMMAND"), "Test your own Alice, a program that speaks the wire format."
    )
    bob_peer: str | None = _own(None, text("COMMAND"), "Test your own Bob in the same way.")
    conformance: bool = _own(
        False, values.FLAG, "Run the scripts that check your peer against the wire format's rules."
    )
    peer_timeout: float = _own(
        15.0, seconds(0.01), "How long your peer may take to connect, to answer or to exit."
    )
    eve_input: str | None = _own(
        None, values.PARTY_INPUT, "Eve poses as a party by running the protocol on this input."
    )
    max_message: int | None = _own(
        None,
        values.size(1, MAX_WORD_BITS // 8),
        "A conversation's largest message.  [default: 1KiB]",
    )
    coins: int | None = _own(
        None,
        whole(0, MAX_SEED, "SEED"),
        "The seed of a conversation's randomness.  [default: new for each run]",
    )
    move_timeout: float | None = _own(
        None,
        seconds(0.01),
        "How long a move may take.  [default: 10 for a conversation or a program]",
    )
    column: str | None = _own(
        None, Kind("NAME|NUMBER", values.PARTY_INPUT.check), "median: the column to read."
    )
    decimal: str | None = _own(
        None, choice("point", "comma"), "median: the decimal mark, where a file leaves it in doubt."
    )
    max_size: int | None = _own(
        None,
        values.size(0, 256 * MIB),
        "exchange: the largest file.  [default: 1MiB, for a peer that runs by itself]",
    )
    strict: bool = _own(False, values.FLAG, "Refuse what would otherwise be a warning.")

    decoder: str | type[Code] = _coding(
        "repair",
        Kind("NAME", _code, words=CODES),
        "The code. repair: hashed labels, with hints that make up for lost symbols. search: "
        "hashed labels alone. algebraic: labels alone, with no hash. resend: every move again in "
        "every symbol. fingerprint: random checks, with hints and no hash. Or your own, as "
        "FILE.py:NAME or MODULE:NAME.",
    )
    rounds: int | str | None = _coding(
        None,
        whole(1, MAX_ROUNDS, "N|paper|tight|sharp", ("paper", "tight", "sharp")),
        "The rounds that each party plays: a number, or the name of the bound that sets it.  "
        "[default: the first bound that suits the run]",
    )
    scheme: str = _coding(
        "poly",
        choice("poly", "constant"),
        "The paper's Protocol 1 (poly), or its Protocol 2 (constant), whose messages have a "
        "constant size.",
    )
    output_at: str = _coding(
        "round", choice("round", "end"), "Take the output in round (1−2ρ)N, or when the run ends."
    )
    budget: int | None = _coding(
        None,
        whole(0, 2 * MAX_ROUNDS, "K"),
        "The corruptions that Eve may make, without changing N.  [default: ⌊2ρN⌋]",
    )
    period: float = _coding(
        0.0,
        seconds(),
        "Play a round on each tick of a clock with this period. With 0, a party plays when a "
        "symbol arrives.",
    )
    skew: Fraction = _coding(
        Fraction(0),
        values.ratio(Fraction(-1, 2), Fraction(1), "RATE"),
        "Stretch this peer's period (in demo and simulate, Bob's), as in 2%.",
    )

    connect_timeout: float = _network(20.0, seconds(0.01), "Keep trying to connect for this long.")
    reconnect_timeout: float = _network(
        75.0, seconds(), "Keep trying to resume a broken run for this long; 0 means not at all."
    )
    hello_timeout: float = _network(
        10.0, seconds(0.01), "Drop a connection that has not sent its settings (its hello) by then."
    )
    idle_timeout: float = _network(240.0, seconds(0.01), "End a run that is silent this long.")
    silence: float | None = _network(
        None,
        seconds(),
        "If nothing arrives for this long, Alice plays her next round anyway; 0 means never.  "
        "[default: adapts to the link]",
    )
    max_connections: int = _network(
        512, whole(1, 65536), "The most connections and runs to hold at once."
    )

    output: str | None = _output(
        None, values.path("PATH"), "exchange: a new file, or a folder, for what was received."
    )
    json: bool = _output(False, values.FLAG, "Print the result as one line of JSON.")
    trace: str | None = _output(None, values.path("FILE"), "Record every event, as JSON Lines.")
    junit: str | None = _output(None, values.path("FILE"), "Write the verdicts here, as JUnit XML.")
    log_format: str = _output("text", choice("text", "json"), "The form of the lines on stderr.")
    metrics: Address | None = _output(
        None, values.ADDRESS, "Serve Prometheus metrics here, at /metrics. It needs edtc[metrics]."
    )

    recent: int | None = _tuning(
        None,
        whole(1, MAX_CHUNK, "W"),
        "repair, fingerprint: the latest messages that each symbol repeats.  [default: 8, or 1 for "
        "moves of over 1,024 bits; fingerprint: chunk/2 + wants]",
    )
    wants: int | None = _tuning(
        None,
        whole(1, MAX_HINTS, "M"),
        "repair, fingerprint: the requests for lost messages that a symbol answers.  [default: 4]",
    )
    chunk: int | None = _tuning(
        None,
        whole(1, MAX_CHUNK, "C"),
        "repair, fingerprint: the messages in each answer to a request.  [default: 16; "
        "fingerprint: 32]",
    )
    label_bits: int = _tuning(32, whole(8, 64, "BITS"), "search: the width of a label.")
    search_work: int = _tuning(4096, whole(1, 10**7), "search: labels tried in one round, at most.")
    search_nodes: int = _tuning(500_000, whole(1, 10**8), "search: labels kept, at most.")
    page_slots: int | None = _tuning(
        None,
        whole(1, MAX_ROUNDS),
        "constant: the edges on a page of Protocol 2's table.  [default: 1/ε²]",
    )
    live_points: int | None = _tuning(
        None,
        whole(2, MAX_ROUNDS),
        "constant: the live points that an edge starts with.  [default: 1/ε]",
    )
    code_seed: int = _tuning(0, whole(0, MAX_SEED), "Chooses the hashed tree code. It is public.")
    max_memory: int = _tuning(
        2048 * MIB, values.size(MIB, 2**40), "End a run whose tables grow past this."
    )

    @property
    def limits(self) -> DecoderLimits:
        return DecoderLimits(self.search_work, self.search_nodes, self.max_memory)


FIELDS = {option.name: option for option in fields(Options)}

# Both parties must agree on these, so the hello carries them.
SHARED = (
    *("task", "depth", "word_bits", "rho", "rounds", "scheme", "decoder", "label_bits"),
    *("output_at", "code_seed", "recent", "wants", "chunk", "page_slots", "live_points", "period"),
)
# With these, all that decides a plan.
PLANNING = (
    *(*SHARED, "corruptions", "early", "max_size", "max_message"),
    *("search_work", "search_nodes", "max_memory"),
)
PARTY = (*PLANNING, "skew", "coins", "move_timeout", "exec_dir", "column", "decimal")
ATTACK = ("attack", "seed", "budget")
PROGRAMS = ("exec", "alice_exec", "bob_exec")
RUN = (
    *(*PARTY, "alice_input", "bob_input", *PROGRAMS, "eve_input"),
    *(*ATTACK, "silence", "strict"),
)
# What a lone party has beside PARTY.
LONE = ("input", "exec", "output", "key_file", "encrypt", "strict")

_RATE = {"rho", "rounds"}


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


def merged(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Later layers win, also where one says --corruptions and another --rho or --rounds."""
    result: dict[str, Any] = {}
    for layer in layers:
        if "corruptions" in layer:
            if clash := sorted(_RATE & layer.keys()):
                raise InputError(f"--corruptions stands in place of --{clash[0]}; give one of them")
            result = {name: value for name, value in result.items() if name not in _RATE}
        elif _RATE & layer.keys():
            result.pop("corruptions", None)
        result |= layer
    return result


def plain(options: Options, names: tuple[str, ...]) -> dict[str, Any]:
    """The named options that differ from their defaults, in types that TOML and JSON hold."""
    changed = ((name, getattr(options, name)) for name in names)
    return {
        name: str(value) if isinstance(value, Fraction | Address) else value
        for name, value in changed
        if value != FIELDS[name].default
    }
