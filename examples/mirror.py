"""Why nothing survives ρ = 1/6: two worlds that Alice cannot tell apart (the paper's Appendix G).

Run it with `python examples/mirror.py`. Before her output, Alice hears one Bob for K rounds,
and another for the rest. Either may be the real one, since forging either costs Eve at most K.
"""

from edtc_proxy import Move, simulate

RUN = {"alice_input": "mine", "depth": 16, "rounds": 600, "rho": "1/6"}
K, R = 200, 400  # Eve's budget 2ρN, and the round N − K of Alice's output


def play(bob_input, forged):
    """A run in which Eve answers Alice's symbol i with forged[i]; and what Alice received."""
    received = []

    def eve(wire):
        if wire.sender == "bob":
            received.append(wire.symbol)
        elif wire.index in forged:
            received.append(forged[wire.index])
            return Move("spoof", symbol=forged[wire.index])
        return None

    # Eve is asked only while she has budget, so one that she never spends keeps her listening.
    return simulate(attack=eve, bob_input=bob_input, budget=K + 1, **RUN), received[: R - 1]


# Eve knows the code, so she can work out what either Bob would say. A rehearsal does that here.
_, heads_alone = play("heads", {})

# World 1: Bob's input is "tails". Eve answers Alice's first K symbols as a Bob with "heads" would.
one, received_in_one = play("tails", dict(enumerate(heads_alone[:K], 1)))

# World 2: Bob's input is "heads". Eve lets him give K answers, and then gives those of "tails".
two, received_in_two = play("heads", dict(enumerate(received_in_one[K:], K + 1)))

for number, run in enumerate((one, two), 1):
    output = "".join(map(str, run.alice.transcript))
    verdict = "right" if run.is_right(run.alice) else "WRONG"
    print(f"World {number}: Eve spent {run.spent} of {K}. Alice's output is {output}: {verdict}")
print(f"The true transcripts differ: {one.expected != two.expected}")
print(f"Alice received the same bytes up to round {R}: {received_in_one == received_in_two}")
