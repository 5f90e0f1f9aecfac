"""The suite passes a peer that keeps the wire page's rules, and each script catches its own."""

import json
import re

import pytest
from manual import page
from planted import FOREIGN, planted, python

from edtc_net.base.terms import ROLES
from edtc_proxy.peers.trial import CONFORMANCE

SCRIPTS = sorted(path.stem for path in CONFORMANCE.glob("*.toml"))
# For each script: a line of the peer, the same with a fault, and what edtc must then say.
FAULTS = {
    "quiet": ("{terms['code_seed']}/{role}", "0/{role}", r"symbol 1 with recent\[0\]"),
    "blanks": ("1 < len(value) <= 1 + most", "1 < len(value)", r"symbol 3\d with wants"),
    "junk": (
        "if tag == self.root else",
        "if tag in tags_of(self.terms, self.role, []) + [self.root] else",
        r"symbol [345] with wants",
    ),
    "asking-for-repairs": ("[label, *self.wants]", "[*self.wants, label]", "with wants"),
    "sending-repairs": ('requests[-terms["wants"] :]', "requests[-1:]", "with repairs"),
    "forged-branches": (
        "self.sent.get(edge[:-2], 0)",
        "[0, *self.sent.values()][-2]",
        r"with recent\[\d\]",
    ),
    "drift": (
        "words = None if decoding is None else",
        "words = None if decoding is None or len(decoding) > len(self.messages) + 1 else",
        "with recent",
    ),
    "silence": (
        'SILENCE_SECONDS if peer.role == "alice" else None',
        'None if peer.role == "alice" else 1',
        "she needs a timer|only Alice has a timer",
    ),
    "vote": ("if self.votes[words] > self.votes[self.leader]:", "if True:", "did not print"),
    "output-round": ("== self.output_round:", ">= self.output_round:", "did not print"),
    "tie": ("] > self.votes[self.leader]", "] >= self.votes[self.leader]", "did not print"),
    "stopping": ('== self.terms["rounds"]', "== self.output_round", "closed after symbol 180"),
    "stopping-early": ("dones_heard > self.threshold", "dones_heard > 0", "closed after symbol"),
    "resumption": ("self.peer or Peer(", "Peer(", r"symbol [56] with recent"),
    "key": ('inner if value_of(true) == value_of(payload) else b""', "inner", "with wants"),
    "encryption": (
        "        return self.peer\n",
        "        self.peer.seals.counter = 0\n        return self.peer\n",
        "symbol 2[01] under the counter 1",
    ),
}


def failure(command, script, role, peer):
    hasty = ("--peer-timeout", 5) * (script == "silence")  # its Alice waits for ever
    done = command("test", CONFORMANCE / f"{script}.toml", f"--{role}-peer", peer, *hasty)
    assert done.status and "0 passed, 1 failed" in done.out, done.out
    assert f"{role}'s peer" in done.out
    return " ".join(done.out.split())


def test_each_script_has_a_fault_and_names_its_section_of_the_page():
    assert sorted(FAULTS) == SCRIPTS
    for script in SCRIPTS:
        (section,) = re.findall(r'^# The rule, from "(.*?)"', page(CONFORMANCE / f"{script}.toml"))
        assert f"# {section}\n" in page("docs/reference/wire.md")
        assert f"`{script}`" in page("docs/reference/testing.md")


@pytest.mark.parametrize("role", ROLES)
def test_the_foreign_peer_passes(command, role):
    done = command("test", "--conformance", "--strict", f"--{role}-peer", python(FOREIGN))
    assert done.out.endswith(f"\n{len(SCRIPTS)} passed, 0 failed\n"), done.out
    assert done.status == 0


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("script", SCRIPTS)
def test_a_planted_fault_fails_the_script_of_its_rule(command, tmp_path, script, role):
    old, new, said = FAULTS[script]
    assert re.search(said, failure(command, script, role, planted(tmp_path, old, new)))


@pytest.mark.parametrize(("script", "shift"), [("output-round", "- 1"), ("tie", "+ 1")])
@pytest.mark.parametrize("role", ROLES)
def test_an_output_that_is_one_round_off_fails(command, tmp_path, script, shift, role):
    peer = planted(tmp_path, "== self.output_round:", f"== self.output_round {shift}:")
    assert "did not print" in failure(command, script, role, peer)


@pytest.mark.parametrize("role", ROLES)
def test_a_peer_that_makes_no_offers_passes_the_key_and_skips_the_rest(command, tmp_path, role):
    old = "        self.peer = None\n"
    peer = planted(tmp_path, old, f"{old}        self.hello.pop('encrypt', 0)\n"
                   "        self.hello.pop('early', 0)\n")  # fmt: skip
    scripts = (CONFORMANCE / f"{name}.toml" for name in ("key", "encryption", "stopping-early"))
    done = command("test", *scripts, f"--{role}-peer", peer, "--json", "--strict")
    key, encryption, early = map(json.loads, done.out.splitlines())
    assert done.status == 0 and key["passed"] and not (encryption["passed"] or early["passed"])
    assert "no offer to encrypt" in encryption["skipped"] and "stop early" in early["skipped"]
