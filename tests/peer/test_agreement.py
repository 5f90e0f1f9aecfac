"""Two versions of one task."""

import pytest

PLAIN = """from edtc_net import Task
SCALE = {}
class Sum(Task):
    depth, word_bits = 2, 16
    def move(self, role, secret, state):
        return int(secret) * SCALE
    def answer(self, role, secret, state):
        return sum(state) / SCALE
"""
TALK = """SCALE = {}
async def alice(channel, secret):
    await channel.send(int(secret) * SCALE)
    return (await channel.receive()) / SCALE + int(secret)
bob = alice
"""


@pytest.fixture(params=[(PLAIN, ":Sum"), (TALK, "")], ids=["task", "conversation"])
def meet(request, spawn, tmp_path):
    source, name = request.param

    def start(role, scale, newline, *options):
        (path := tmp_path / role / "total.py").parent.mkdir()
        path.write_text(source.format(scale), newline=newline)
        return spawn(role, "--task", f"{path}{name}", "--input", 6, "--json", *options)

    def run(scale, *options):
        bob = start("bob", scale, "\r\n", "--listen", 0, "--once")
        return start("alice", 1, "\n", "--connect", bob.address(), *options), bob

    return run


def test_both_warn_that_the_code_differs_and_claim_no_guarantee(meet):
    for peer in meet(100):
        assert peer.finish() == 0 and "the task's code differs" in peer.err
        assert (peer.json["task_differs"], peer.json["guarantee"]) == (True, "none")


def test_line_endings_do_not_count(meet):
    for peer in meet(1, "--strict"):
        assert (peer.finish(), peer.json["answer"], peer.json["task_differs"]) == (0, 12, False)


def test_strict_refuses(meet):
    for peer in meet(100, "--strict"):
        assert peer.finish() == 3 and "alice has --strict" in peer.err and not peer.out
