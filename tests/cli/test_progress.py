import re

from keyed import keyed_session
from processes import on_a_terminal

from edtc_net.cli.progress import status_text
from edtc_net.planning.options import Options
from edtc_net.run.setup import prepare

TERMS = ("--depth", 8, "--corruptions", 4)
STATUS = r"alice, run \w+: round \d+ of 19; \d+ votes(, confirmed)?; about .+ left"


def slow_partner(spawn):
    bob = spawn("bob", "--listen", 0, "--once", *TERMS)
    route = ("--listen", 0, "--connect", bob.address(), "--once")
    return spawn("eve", *route, "--attack", "none", "--pace", 0.04).address()


def test_on_a_terminal_a_lone_peer_shows_its_round_its_votes_and_the_time_left(spawn):
    alice, shown = on_a_terminal(spawn, "alice", "--connect", slow_partner(spawn), *TERMS)
    assert alice.finish() == 0 and re.search(STATUS, shown)


def test_in_a_pipe_it_draws_nothing(spawn):
    alice = spawn("alice", "--connect", slow_partner(spawn), *TERMS)
    assert alice.finish() == 0 and "left" not in alice.err and "\x1b" not in alice.err


def test_once_noise_has_put_off_an_early_stop_the_time_left_is_to_round_n():
    setup = prepare(Options(early=True))
    party = setup.party(setup.assignment("alice", None), keyed_session("alice"))
    party.round = 20
    assert status_text(party, 20).endswith("about 14 s left")
    party.round = 120
    assert status_text(party, 120).endswith("up to 10 min left")
