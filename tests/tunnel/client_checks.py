"""Unchanged clients and servers through `edtc eve` at her full budget, with no key. For CI."""

import getpass
import json
import os
import pty
import shlex
import shutil
import signal
import socket
import ssl
import subprocess
import threading
import time
from contextlib import ExitStack, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from random import Random
from socketserver import BaseRequestHandler, StreamRequestHandler, ThreadingTCPServer

import pytest
from manual import blocks
from processes import EDTC, PATIENCE, free_port

GUIDE = "docs/guide/7-your-client.md"
DATA = Random(0).randbytes(3_000_000)

attacks = pytest.mark.parametrize("attack", ["impersonate", "mixed"])


@pytest.fixture
def run(tmp_path):
    (tmp_path / "served").mkdir()
    (tmp_path / "served/data").write_bytes(DATA)

    def output(command, check=True):
        done = subprocess.run(
            command, shell=True, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE
        )
        assert not (check and done.returncode), done.stderr
        return done.stdout if check else done

    return output


@pytest.fixture
def serve(tmp_path):
    """Start a command, or a socketserver, on loopback, and give its port."""
    with ExitStack() as stack:

        def start(server, port=None):
            if not isinstance(server, str):
                threading.Thread(target=stack.enter_context(server).serve_forever).start()
                stack.callback(server.shutdown)
                return server.server_address[1]
            port = port or free_port()
            words = shlex.split(server.format(port=port))
            process = subprocess.Popen(words, cwd=tmp_path, stdin=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.terminate)
            while process.poll() is None:
                with (
                    suppress(ConnectionRefusedError),
                    socket.create_connection(("127.0.0.1", port)),
                ):
                    return port
                time.sleep(0.05)
            pytest.fail(f"{server} did not start")

        yield start


@pytest.fixture
def attacked(chain, attack):
    """The port of a tunnel to this service. Afterwards Eve must have spent her budget."""
    tunnels = []

    def start(service):
        tunnels.append(chain(service, eve=("--attack", attack, "--seed", 1)))
        return tunnels[0].address[1]

    yield start
    assert tunnels[0].results()[2]["spent"] >= (10 if attack == "impersonate" else 5)


@attacks
def test_git_clone(require, run, serve, attacked):
    require("git")
    run(
        "cd served && git init -q && git add . && git -c user.name=a -c user.email=a@a commit -qm a"
    )
    port = serve("git daemon --listen=127.0.0.1 --port={port} --export-all --base-path=.")
    run(f"git clone -q git://127.0.0.1:{attacked(port)}/served copy && git -C copy fsck --strict")
    assert run("git -C copy rev-parse HEAD") == run("git -C served rev-parse HEAD")


@attacks
def test_rsync(require, run, serve, attacked, tmp_path):
    require("rsync")
    settings = f"use chroot = no\nuid = {os.getuid()}\ngid = {os.getgid()}\n"
    (tmp_path / "rsyncd.conf").write_text(f"{settings}[files]\npath = {tmp_path}/served\n")
    port = serve(
        "rsync --daemon --no-detach --address=127.0.0.1 --port={port} --config=rsyncd.conf"
    )
    run(f"rsync -r rsync://127.0.0.1:{attacked(port)}/files/ copy")
    assert (tmp_path / "copy/data").read_bytes() == DATA


REDIS = "redis-server --bind 127.0.0.1 --port {port} --save '' --loglevel warning"


@attacks
def test_redis_counts_each_request_exactly_once(require, run, serve, attacked):
    require("redis-server", "redis-cli")
    port = attacked(direct := serve(REDIS))
    assert run(f"redis-cli -p {port} -r 20 incrby visits 100").split() == [
        str(100 * count) for count in range(1, 21)
    ]
    assert run(f"redis-cli -p {port} incrby visits 100") == "2100\n"
    assert run(f"redis-cli -p {direct} get visits") == "2100\n"


@pytest.fixture
def https(require, run, serve, tmp_path):
    require("curl", "openssl")
    run(
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout tls.key -out tls.crt -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1"
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "tls.crt", tmp_path / "tls.key")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    server = ThreadingHTTPServer(("127.0.0.1", 0), handler)
    server.socket = context.wrap_socket(server.socket, server_side=True)
    return serve(server)


CURL = "curl -sS --noproxy '*' --max-time 60 --cacert tls.crt -o copy https://127.0.0.1:{}/data"


@attacks
def test_curl_over_https(run, https, attacked, tmp_path):
    run(CURL.format(attacked(https)))
    assert (tmp_path / "copy").read_bytes() == DATA


@pytest.mark.parametrize("one_in", [20, None])
def test_https_dies_in_a_relay_that_alters_the_same_share(run, https, serve, one_in):
    """Eve corrupts one symbol in 20. This changes just one byte in every 20th packet."""

    def pump(source, sink):
        with suppress(OSError):
            for count, data in enumerate(iter(partial(source.recv, 1448), b""), 1):
                is_hit = one_in and count % one_in == 0
                sink.sendall(data[:-1] + bytes([data[-1] ^ 1]) if is_hit else data)
            sink.shutdown(socket.SHUT_WR)

    class Relay(BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", https)) as far:
                threading.Thread(target=pump, args=(self.request, far)).start()
                pump(far, self.request)

    done = run(CURL.format(serve(ThreadingTCPServer(("127.0.0.1", 0), Relay))), check=False)
    assert bool(done.returncode) == bool(one_in), done.stderr


@attacks
def test_smtp(require, run, serve, attacked):
    require("swaks")
    mails = []

    class Mailbox(StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 ready\r\n")  # the server speaks first
            for line in self.rfile:
                if line == b"DATA\r\n":
                    self.wfile.write(b"354 go on\r\n")
                    mails.append(b"".join(iter(self.rfile.readline, b".\r\n")))
                self.wfile.write(b"221 bye\r\n" if line == b"QUIT\r\n" else b"250 ok\r\n")

    direct = serve(ThreadingTCPServer(("127.0.0.1", 0), Mailbox))
    mail = "--helo a.test --from a@a.test --to b@b.test --data 'Subject: 100\\n\\nPay 100.'"
    for port in (direct, attacked(direct)):
        run(f"swaks --server 127.0.0.1 --port {port} {mail}")
    assert mails == [mails[0]] * 2 and b"Pay 100." in mails[0]


@pytest.fixture
def ssh(require, run, serve, spawn, tmp_path):
    """Starts sshd behind a tunnel. Gives ssh's options, with the guide's ProxyCommand."""
    require("ssh", "sftp", "sshd", "rsync", obstacle=os.getuid() and "needs root, for /run/sshd")
    os.makedirs("/run/sshd", exist_ok=True)
    run("ssh-keygen -q -t ed25519 -N '' -f host && ssh-keygen -q -t ed25519 -N '' -f user")
    (tmp_path / "known").write_text(f"far {(tmp_path / 'host.pub').read_text()}")
    (tmp_path / "sshd.conf").write_text(
        f"ListenAddress 127.0.0.1\nHostKey {tmp_path}/host\nPidFile none\nStrictModes no\n"
        f"AuthorizedKeysFile {tmp_path}/user.pub\nPasswordAuthentication no\nUsePAM yes\n"
        "KbdInteractiveAuthentication no\nSubsystem sftp internal-sftp\n"
    )
    port = serve(f"{shutil.which('sshd')} -D -e -f sshd.conf -p {{port}}")
    (tmp_path / "edtc.key").write_text(Random(1).randbytes(32).hex())
    (tmp_path / "edtc.key").chmod(0o600)
    (line,) = (block for block in blocks(GUIDE, "sh") if "ProxyCommand" in block)
    proxy = shlex.split(line)[2].replace("edtc tunnel", f"{shlex.join(EDTC)} tunnel")

    def start(host="127.0.0.1", attack=None):
        """The attacks are played with no key."""
        listening = ("--listen", f"[{host}]:0", "--json")
        key = () if attack else ("--key-file", tmp_path / "edtc.key")
        first = bob = spawn("tunnel", "bob", *listening, "--forward", port, *key)
        if attack:
            first = spawn("eve", *listening, "--connect", bob.address(), "--attack", attack)
        command = proxy.replace("7000", first.address().rpartition(":")[2])
        command = command.partition(" --key-file")[0] if attack else command
        options = (
            "-F none -i user -o BatchMode=yes -o UserKnownHostsFile=known -o HostKeyAlias=far "
            f"-o HostName={host} -o '{command}'"
        )
        return options, bob, first

    return start


def ending(bob):
    return json.loads(bob.stdout.readline())["ending"]


@pytest.mark.parametrize("attack", [None, "impersonate", "mixed"])
def test_ssh_sftp_and_rsync_close_cleanly_and_in_silence(ssh, run, attack, tmp_path):
    options, bob, eve = ssh(attack=attack)
    for command, printed in (
        (f"ssh {options} far true", ""),
        (f"ssh {options} far whoami", f"{getpass.getuser()}\n"),
        (f"echo '@get {tmp_path}/served/data copy' | sftp -b - {options} far", ""),
        (f'rsync -e "ssh {options}" copy far:{tmp_path}/back', ""),
    ):
        done = run(command, check=False)
        assert (done.returncode, done.stdout, done.stderr) == (0, printed, "")
        assert ending(bob) == "closed"
        assert not attack or json.loads(eve.stdout.readline())["spent"] >= 20
    assert (tmp_path / "copy").read_bytes() == (tmp_path / "back").read_bytes() == DATA


def test_ssh_to_an_ipv6_address(ssh, run):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("needs IPv6 on loopback")
    options, bob, _ = ssh("::1")
    assert run(f"ssh {options} far echo hi") == "hi\n" and ending(bob) == "closed"


def test_ctrl_c_at_sftps_prompt_leaves_the_session_alive(ssh, tmp_path):
    options, bob, _ = ssh()
    screen, terminal = pty.openpty()

    def at_the_prompt():
        shown = b""
        while not shown.endswith(b"sftp> "):
            shown += os.read(screen, 1000)

    streams = {"stdin": terminal, "stdout": terminal, "stderr": subprocess.PIPE}
    words = shlex.split(f"sftp -q {options} far")
    with subprocess.Popen(words, cwd=tmp_path, start_new_session=True, **streams) as sftp:
        os.close(terminal)
        at_the_prompt()
        time.sleep(0.2)  # until it reads
        os.killpg(sftp.pid, signal.SIGINT)
        at_the_prompt()
        os.write(screen, f"get {tmp_path}/served/data copy\nbye\n".encode())
        assert sftp.communicate(timeout=PATIENCE)[1] == b""
    os.close(screen)
    assert (tmp_path / "copy").read_bytes() == DATA
    assert ending(bob) == "closed"


def test_a_connection_outlasts_an_outage_of_a_minute(spawn, run, serve, require):
    require("redis-server")
    bob = spawn("tunnel", "bob", "--listen", 0, "--forward", serve(REDIS))
    relay = ("eve", "--listen", (middle := free_port()), "--connect", bob.address())
    eve, alice = spawn(*relay), spawn("tunnel", "alice", "--accept", 0, "--connect", middle)
    with socket.create_connection(alice.address().split(":"), timeout=PATIENCE) as client:
        client.sendall(b"INCR n\r\n")
        assert client.recv(9) == b":1\r\n"
        eve.kill()
        client.sendall(b"INCR n\r\n")
        time.sleep(60)
        spawn(*relay)
        assert client.recv(9) == b":2\r\n"
