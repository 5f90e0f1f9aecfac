import json
from typing import NamedTuple

import pytest


class Chain(NamedTuple):
    address: tuple[str, int]  # where a client connects
    alice: object
    eve: object
    bob: object

    def results(self):
        """Those of the next connection to end: Alice's, Bob's and Eve's."""
        return [
            json.loads(each.stdout.readline()) for each in (self.alice, self.bob, self.eve) if each
        ]


@pytest.fixture
def chain(spawn):
    """The ends of a tunnel to `service` as processes, and `edtc eve` if she has options."""

    def start(service, *options, eve=(), alice=(), bob=()):
        options = ("--json", *options)
        far = spawn("tunnel", "bob", "--listen", 0, "--forward", service, *options, *bob)
        middle = eve and spawn("eve", "--json", "--listen", 0, "--connect", far.address(), *eve)
        target = (middle or far).address()
        near = spawn("tunnel", "alice", "--accept", 0, "--connect", target, *options, *alice)
        return Chain(("127.0.0.1", int(near.address().rpartition(":")[2])), near, middle, far)

    return start
