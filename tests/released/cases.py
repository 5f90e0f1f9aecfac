"""What record.py has a new release do. Each recorded file holds its own commands.

So this may change freely. Favour what is new: the older releases' files guard the rest.
"""

import itertools

# Python is kept as .txt, so that no formatter changes it, and is copied to .py for use.
MODULES = ("guess", "codes", "liar")
INPUTS = {
    "text.key": "correct horse battery staple\n",
    "guess.txt": """\
samples = (None, "5")


async def alice(channel, secret):
    await channel.send([channel.random.randrange(100), b"\\xff"])
    await channel.send({"x": 3})
    return await channel.receive()


async def bob(channel, secret):
    salt, raw = await channel.receive()
    await channel.send(salt + int(secret) * (await channel.receive())["x"])
    return raw
""",
    "codes.txt": """\
from edtc_net import Code


class Everything(Code):
    claimed_slope = 3

    def __init__(self, role, plan):
        self.said = []

    def encode(self, message):
        self.said.append(message)
        return self.said

    def decode(self, symbol):
        return symbol


class Latest(Code):
    def __init__(self, role, plan):
        self.heard = []

    def encode(self, message):
        return message

    def decode(self, symbol):
        self.heard.append(symbol)
        return self.heard
""",
    "liar.txt": """\
from edtc_proxy import Move


def lie(wire):
    if wire.sender == "bob" and wire.index < 4:
        return Move("substitute", say=1)
""",
    "talk.sh": """\
if [ "$EDTC_ROLE" = alice ]; then
    echo "$EDTC_INPUT $EDTC_COINS"
    read -r heard
else
    read -r heard
    echo "$heard and $EDTC_INPUT"
fi
echo "$heard" > "$EDTC_ANSWER"
""",
    "config.toml": """\
version = 1
depth = 6
decoder = "codes.py:Everything"
corruptions = 3
attack = "impersonate"
""",
    "tunnel-config.toml": 'version = 1\ncorruptions = 2\nwindow = 30\nattack = "burst"\n',
    "tunnel-script.toml": """\
version = 1

[[step]]
from = "bob"
at = 2
count = 3
action = "substitute"
say = "unpaid"
""",
    "suite/says.toml": """\
version = 1

[run]
task = "../guess.py"
depth = 6
max_message = 16
coins = 1
corruptions = 2

[[step]]
from = "alice"
at = 2
count = 2
action = "spoof"
say = {above = 7}

[expect]
correct = true
spent = 2
""",
    "suite/own-code.toml": """\
[run]
depth = 4
decoder = "../codes.py:Latest"
corruptions = 1

[[step]]
from = "bob"
at = 1
action = "substitute"
say = 0

[expect]
spent = 1
""",
    "suite/resend.toml": '[run]\ndepth = 4\ndecoder = "resend"\n\n[expect]\nspent = 999\n',
}

RESEND = "--decoder resend --depth 6"
OWN = "--decoder codes.py:Everything --depth 6"
TALK = "--task guess.py --depth 6 --max-message 16 --coins 1 --move-timeout 60"
PROGRAM = "--exec 'sh talk.sh' --depth 4 --coins 1 --move-timeout 60 --alice-input 1 --bob-input 2"
ATTACKS = ("none", "mixed", "drop", "impersonate", "switch", "edge", "shadow")
RUNS = (
    *(f"{RESEND} --corruptions 6 --attack {attack} --seed 7" for attack in ATTACKS),
    f"{RESEND} --corruptions 4 --early --attack false-done",
    f"{RESEND} --rho 1/6 --rounds 24 --attack one-sixth",
    *(f"{OWN} --corruptions 4 --attack {attack}" for attack in ("none", "mixed", "impersonate")),
    "--decoder codes.py:Latest --depth 6 --corruptions 2 --attack random",
    "--decoder edtc_proxy.examples.sequence_numbers:SequenceNumbers --depth 6 --corruptions 2",
    *(f"--uncoded --depth 6 --attack {attack}" for attack in ("none", "mixed", "impersonate")),
    "--uncoded --task compare --alice-input 3 --bob-input 12 --depth 8 --budget 2",
    f"--uncoded {TALK}",
    "--depth 6 --corruptions 3 --attack liar.py:lie",
    "--attack suite/says.toml",
    "--depth 12 --attack mixed",
    "--decoder algebraic --depth 6 --corruptions 4",
    f"{TALK} --decoder resend --corruptions 2",
    f"{PROGRAM} --corruptions 2 --attack impersonate --eve-input 9",
    "--config config.toml",
)
PLANS = (
    *(
        f"--decoder {decoder} {noise} {more}".strip()
        for decoder, noise, more in itertools.product(
            ("resend", "codes.py:Everything"),
            ("--rho 1/50", "--corruptions 10"),
            ("", "--output-at end --depth 9 --word-bits 200"),
        )
    ),
    "--decoder resend --corruptions 10 --early --rtt 50ms",
    "--task guess.py",
)
OTHERS = (
    "hunt --decoder resend --depth 4 --corruptions 3 --tries 8 --jobs 1",
    "hunt --decoder codes.py:Everything --depth 4 --corruptions 2 --tries 8 --jobs 1",
)
REFUSED = (
    "simulate --decoder codes.py:Absent",
    "simulate --decoder resend --scheme constant",
    "tunnel alice --connect 9",
    "tunnel bob --listen 0",
    "tunnel demo --accept 0 --forward 9 --window 51",
    "tunnel demo --accept 0 --forward 9 --attack one-sixth",
)
SWEEP = (
    "sweep --decoder resend --depth 4 --rounds 40 --rho 0,0.05,0.2 --seeds 2 --jobs 1 "
    "--attack mixed,edge"
)
SUITES = {"suite": "suite"}
TRACES = {
    "resend": "--decoder resend --depth 4 --corruptions 3 --seed 3",
    "own": "--decoder codes.py:Everything --depth 4 --corruptions 2 --attack impersonate",
    "uncoded": "--uncoded --depth 4 --attack impersonate",
    "say": "--depth 4 --corruptions 3 --attack liar.py:lie",
}
LONE = "--decoder resend --depth 4 --corruptions 2"
_SHORT = {"depth": 4, "rounds": 30}
FRAMES = {
    "resend": ("pjp", _SHORT | {"decoder": "resend"}),
    "resend, with a key": ("pjp", _SHORT | {"decoder": "resend", "key_file": "text.key"}),
    "a user's code": ("pjp", _SHORT | {"decoder": "codes.py:Everything"}),
}
# The requests of each game on the page. The first opens it, and its script is saved at the end.
GAMES = {
    **{f"lesson-{n}": [{"lesson": str(n), "solved": True}] for n in range(1, 6)},
    "by-hand": [
        {"lesson": "free"},
        {"do": "spoof", "forgery": "lie", "lie": "1"},
        {"do": "drop"},
        {"do": "pass"},
        {"do": "substitute", "forgery": "replay"},
    ],
}
TUNNEL_DEMOS = (
    "--attack impersonate --corruptions 3",
    "--attack none --key-file text.key",
    "--attack tunnel-script.toml --corruptions 3",
    "--config tunnel-config.toml",
)
TUNNEL_FRAMES = ("--corruptions 2", "--corruptions 3 --window 40")
