"""`edtc tunnel alice --stdio` among other programs: their signals, and descriptors they share."""

import os
import pty
import signal
import socket
import subprocess

import pytest
import trio
from processes import PATIENCE
from released.chains import accept, listener, read_all

from edtc_net.base.values import Address
from edtc_net.net.sockets import connect
from edtc_net.tunnel.application import SocketApplication


@pytest.fixture
def tunnel(spawn):
    """Gives Alice, Bob, and the service's side of their one connection."""
    (service, port), opened = listener(), []

    def start(*options, **streams):
        bob = spawn("tunnel", "bob", "--listen", 0, "--forward", port, "--once")
        command = ("tunnel", "alice", "--stdio", "--connect", bob.address(), *options)
        alice = spawn(*command, **{"stdin": subprocess.PIPE} | streams)
        opened.append(accept(service))
        return alice, bob, opened[-1]

    yield start
    for each in (service, *opened):
        each.close()


def end_stdin(process):
    process.stdin.close()
    process.stdin = None


@pytest.mark.parametrize("is_signal_first", [False, True])
def test_a_hang_up_with_the_end_of_stdin_is_a_quiet_close(tunnel, is_signal_first):
    alice, bob, served = tunnel()
    if is_signal_first:
        alice.send_signal(signal.SIGHUP)
    alice.stdin.write("goodbye")
    end_stdin(alice)
    alice.send_signal(signal.SIGHUP)
    assert read_all(served) == b"goodbye"
    served.close()
    assert (alice.finish(), alice.err, bob.finish()) == (0, "", 0)


def test_a_hang_up_in_the_middle_of_stdin_is_a_stop(tunnel):
    alice, bob, served = tunnel()
    alice.send_signal(signal.SIGHUP)
    with pytest.raises(ConnectionResetError):
        served.recv(1)
    assert (alice.finish(), bob.finish()) == (129, 3) and "STOPPED" in alice.err


@pytest.mark.parametrize(
    ("ignored", "heeded"),
    [("SIGINT", "SIGTERM"), ("SIGTERM", "SIGINT"), ("SIGHUP", "SIGTERM")],
)
def test_an_ignored_signal_stays_ignored(tunnel, ignored, heeded):
    ignored, heeded = signal.Signals[ignored], signal.Signals[heeded]
    alice, _, served = tunnel(preexec_fn=lambda: signal.signal(ignored, signal.SIG_IGN))
    alice.send_signal(ignored)
    served.sendall(b"still here\n")
    assert alice.stdout.readline() == "still here\n"
    alice.send_signal(heeded)
    assert alice.wait(PATIENCE) == 128 + heeded


@pytest.mark.parametrize("is_blocking", [True, False])
@pytest.mark.parametrize("make", [pty.openpty, lambda: [s.detach() for s in socket.socketpair()]])
def test_a_shared_descriptor_keeps_its_flags(tunnel, make, is_blocking):
    ours, shared = make()
    os.set_blocking(shared, is_blocking)
    _, _, served = tunnel(stdin=shared, stdout=shared)
    served.sendall(b"!")
    assert os.read(ours, 1) == b"!"
    os.write(ours, b"hi\n")
    assert served.recv(1) == b"h" and os.get_blocking(shared) == is_blocking
    os.close(ours)
    os.close(shared)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize(
    ("stream", "cause"),
    [("stdout", "cannot write to stdout: No space left"), ("stdin", "cannot read stdin: Bad file")],
)
def test_a_fault_of_a_stream_is_named(spawn, stream, cause):
    service, port = listener()
    bob = spawn("tunnel", "bob", "--listen", 0, "--forward", port)
    with service, open("/dev/full", "w") as full:
        streams = {"stdin": subprocess.DEVNULL, stream: full}
        alice = spawn("tunnel", "alice", "--stdio", "--connect", bob.address(), **streams)
        if stream == "stdout":
            with accept(service) as served:
                served.sendall(b"reply")
        assert alice.finish() == 3 and cause in alice.err


async def test_the_service_is_tried_at_its_next_address_if_one_is_silent(monkeypatch):
    service, port = listener()
    with service, socket.create_server(("127.0.0.1", 0), backlog=0) as silent:
        with socket.create_connection(silent.getsockname()):  # a full queue answers no more
            places = (silent.getsockname(), ("127.0.0.1", port))

            async def both(*_, **__):
                return [(socket.AF_INET, socket.SOCK_STREAM, 0, "", place) for place in places]

            monkeypatch.setattr(trio.socket, "getaddrinfo", both)
            with trio.fail_after(20):
                application = SocketApplication(await connect(Address("service", port)))
        application.close(cleanly=False)
        with accept(service) as served, pytest.raises(ConnectionResetError):
            served.recv(1)
