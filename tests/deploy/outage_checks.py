"""Real sockets on a link that loses packets, and then fails for most of a minute. CI runs this."""

import json
import time

import pytest
from namespaces import filter_input, output_of

LOSS = "numgen random mod 100 < 2 drop"
# The failure begins once 20 kB have arrived, which is in the middle of the run.
FAILURES = {
    "stall": (50, "quota over 20000 bytes drop"),
    "outage": (40, "meta l4proto tcp quota over 20000 bytes reject with tcp reset"),
}


@pytest.mark.parametrize("failure", FAILURES)
def test_with_no_option_given_the_run_ends_right(hosts, require, failure):
    require("nft")
    seconds, rule = FAILURES[failure]
    filter_input(hosts, "Alice", LOSS)
    filter_input(hosts, "Bob", rule, LOSS)
    defaults = dict.fromkeys(("EDTC_SILENCE", "EDTC_CONNECT_TIMEOUT"), "")
    run = "192.0.2.2:7000 --task compare --json --input"
    bob = hosts.start("Bob", f"edtc bob --once --listen {run} 1200", **defaults)
    alice = hosts.start("Alice", f"edtc alice --connect {run} 3400", **defaults)
    while "used 20000" not in output_of(hosts.start("Bob", "nft list ruleset")):
        assert alice.poll() is None, output_of(alice)
        time.sleep(0.1)
    time.sleep(seconds)
    filter_input(hosts, "Bob", LOSS)
    for output in (output_of(bob), output_of(alice)):
        print(output)
        result = json.loads(output.splitlines()[-1])
        assert (result["answer"], result["confirmed"]) == ("alice", True)
        assert result["silences"] <= 3 and result["guarantee"] == "paper"
    assert "is silent; waiting" in output or "to resume" in output
