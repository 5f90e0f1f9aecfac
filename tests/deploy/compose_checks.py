"""The image and docker-compose.yml, for real: `make test-compose`. It needs a Docker engine."""

import json
import os
import re
import secrets
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from manual import blocks
from processes import PATIENCE, free_port
from scraping import samples
from visitor import Visitor

GUIDE = "docs/guide/5-compose.md"
ROLES = ("alice", "bob", "eve")
BUILD_PATIENCE = 1200
# Two hours of symbols, so the run is under way for as long as a test needs.
ENDLESS = {"pace": 5, "attack": "none"}


def docker(*arguments):
    done = subprocess.run(["docker", *arguments], capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout


def inspect(container):
    return json.loads(docker("inspect", container))[0]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


class Stack:
    """One Compose project, under a name that nothing else uses."""

    def __init__(self, folder, environment):
        has_v2 = subprocess.run(["docker", "compose", "version"], capture_output=True)
        self.name = f"edtc-test-{secrets.token_hex(4)}"
        self.started = ExitStack()
        self._folder = folder
        self._program = ["docker-compose"] if has_v2.returncode else ["docker", "compose"]
        self._program += ["--project-name", self.name, "--ansi", "never"]
        # With her timer on, a slow machine would cost Alice symbols.
        self._environment = environment | {"EDTC_SILENCE": "0"}

    def start(self, *arguments, **options):
        variables = {f"EDTC_{name.upper()}": str(value) for name, value in options.items()}
        process = subprocess.Popen(
            [*self._program, *arguments],
            cwd=self._folder,
            env=self._environment | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self.started.enter_context(process)
        self.started.callback(process.kill)
        return process

    def run(self, *arguments, patience=PATIENCE, **options):
        return finish(self.start(*arguments, **options), patience)

    def containers(self, which="--all"):
        listed = docker(
            *("ps", which, "--filter", f"label=com.docker.compose.project={self.name}"),
            *("--format", '{{.Label "com.docker.compose.service"}} {{.ID}}'),
        )
        return dict(line.split() for line in listed.splitlines())

    def statuses(self):
        return {role: int(docker("wait", name)) for role, name in self.containers().items()}

    def under_way(self, *arguments, **options):
        """Compose's process and the containers, once Eve is relaying between the peers."""
        assert self.run("down")[0] == 0
        process = self.start(*arguments, **ENDLESS | options)
        wait_until(self._relaying)
        return process, self.containers()

    def _relaying(self):
        # The engine lists a container that it is still creating, before other commands know it.
        eve = self.containers("--filter=status=running").get("eve")
        if not eve:
            return False
        sockets = docker("exec", eve, "cat", "/proc/net/tcp").splitlines()
        return sum(f":{7000:04X} " in row and row.split()[3] == "01" for row in sockets) == 2


def finish(process, patience=PATIENCE):
    log = process.communicate(timeout=patience)[0]
    print(log)
    assert "Traceback" not in log
    return process.returncode, log


def verdict(log):
    """The last line that any container wrote, which must be the only verdict."""
    lines = re.findall(r"^\S*(?:alice|bob|eve)\S* +\| (.*)", log, re.MULTILINE)
    assert [line for line in lines if line.startswith("verdict")] == lines[-1:]
    return lines[-1].removeprefix("verdict").strip()


@pytest.fixture(scope="module")
def built(project, environment, tmp_path_factory):
    base = environment.get("BASE_IMAGE") or subprocess.check_output(
        [sys.executable, project / "deploy/base_image.py"], text=True
    )
    # A copy, so that neither a developer's .env nor an edit meanwhile changes what is checked.
    folder = tmp_path_factory.mktemp("compose") / "edtc"
    shutil.copytree(project, folder, ignore=shutil.ignore_patterns(".env", ".git", ".venv*"))
    stack = Stack(folder, environment | {"BASE_IMAGE": base.strip()})
    with stack.started:
        try:
            assert stack.run("build", "--force-rm", patience=BUILD_PATIENCE)[0] == 0
            yield stack
        finally:
            stack.run("down", "--volumes")
            # By name: without buildx, a current Compose's --rmi does not find its own images.
            for image in docker("images", "--format={{.Repository}}", f"{stack.name}*").split():
                docker("rmi", image)


@pytest.fixture
def stack(built):
    with built.started:
        yield built
    built.run("kill")


@pytest.fixture(scope="module")
def up():
    """The arguments of the documented command, less the --build that one test covers."""
    program, subcommand, *arguments = shlex.split(blocks(GUIDE, "sh")[0])
    assert (program, subcommand) == ("docker", "compose")
    return [argument for argument in arguments if argument != "--build"]


def test_the_guides_commands_give_a_correct_run_and_then_a_beaten_one(stack):
    def run(block):
        settings, arguments = block.split("docker compose")
        return stack.run(*arguments.split(), **dict(re.findall(r"EDTC_(\w+)=(\S+)", settings)))

    normal, overspent, _with_files, _pair, _clean_up = blocks(GUIDE, "sh")
    status, log = run(normal)
    assert (status, verdict(log)[:7]) == (0, "CORRECT")
    assert "spent 72 of 72" in log
    status, log = run(overspent)
    assert (status, verdict(log)[:6]) == (1, "BEATEN")


def test_the_guides_pairing_leaves_one_key_in_two_files(stack, tmp_path):
    (block,) = (each for each in blocks(GUIDE, "sh") if "pair.yml" in each)
    arguments = block.split("docker compose")[1].replace("--build", "").split()
    user = f"{os.getuid()}:{os.getgid()}"
    status, log = stack.run(*arguments, user=user, output_dir=tmp_path)
    checks = re.findall("check ([0-9a-f]{64})", log)
    assert status == 0 and "spent 20 of 20" in log and len(checks) == 2 and checks[0] == checks[1]
    assert (tmp_path / "alice.key").read_text() == (tmp_path / "bob.key").read_text()


def test_plain_up_ends_by_itself_and_works_again_in_the_same_containers(stack):
    seen = []
    for _ in range(2):
        assert verdict(stack.run("up")[1]).startswith("CORRECT")
        assert stack.statuses() == dict.fromkeys(ROLES, 0)
        seen.append(stack.containers())
    assert seen[0] == seen[1]


def test_a_second_up_shows_no_stale_verdict(stack, up, tmp_path):
    options = {"task": "median", "alice_input": "numbers", "alice_dir": tmp_path}
    tmp_path.chmod(0o755)
    (tmp_path / "numbers").write_text("1\n2\n3\n")
    (tmp_path / "numbers").chmod(0o644)
    assert stack.run(*up, **options)[0] == 0
    before = stack.containers()
    (tmp_path / "numbers").unlink()
    status, log = stack.run(*up, **options)
    assert stack.containers() == before
    assert status == 2
    assert verdict(log).startswith("NONE: alice refused")
    assert "cannot read numbers" in log


@pytest.mark.parametrize(
    "options",
    [
        {"task": "compare", "alice_input": 5, "bob_input": 70, "depth": 16, "rho": "4%"}
        | {"attack": "burst", "seed": 9, "budget": 7, "rounds": 300, "pace": 0.001},
        {"scheme": "constant", "depth": 8, "alice_input": "two words", "attack": "random"},
        {"decoder": "search", "label_bits": 40, "depth": 8, "attack": "periodic"},
        {"decoder": "algebraic", "depth": 16, "attack": "edge"},
    ],
)
def test_the_variables_give_the_run_that_the_simulator_gives(stack, up, spawn, options):
    status, log = stack.run(*up, json=1, **options)
    result = json.loads(re.findall(r"\| (\{.*)", log)[0])
    flags = (f"--{name.replace('_', '-')}={options[name]}" for name in options if name != "pace")
    simulator = spawn("simulate", "--json", *flags)
    assert simulator.finish() == 0
    simulated = simulator.json
    if "pace" in options:
        assert result["seconds"] > options["pace"] * result["rounds"]
    for run in (result, simulated):
        del run["seconds"], run["eve"]["seconds"]
    assert (status, result) == (0, simulated)


def folder(path, **files):
    """One that any user may read."""
    path.mkdir()
    path.chmod(0o755)
    for name, data in files.items():
        (path / name).write_bytes(data)
        (path / name).chmod(0o644)
    return path


def test_an_exchange_keeps_its_files_in_the_folder_named(stack, up, tmp_path):
    sent = {"alice": os.urandom(50_000), "bob": b"hello"}
    options = {"task": "exchange", "max_size": 50_000, "output_dir": folder(tmp_path / "received")}
    for role, data in sent.items():
        options |= {f"{role}_dir": folder(tmp_path / role, file=data), f"{role}_input": "file"}
    status, log = stack.run(*up, **options)
    assert status == 2 and "/received" in log and "permission denied" in log
    status, log = stack.run(*up, user=f"{os.getuid()}:{os.getgid()}", **options)
    assert (status, verdict(log)[:7]) == (0, "CORRECT")
    kept = list(options["output_dir"].iterdir())
    assert {path.name.split("-")[1]: path.read_bytes() for path in kept} == sent
    assert [path.stat().st_uid for path in kept] == [os.getuid()] * 2


def test_a_conversation_is_judged_though_eve_has_no_file(stack, up, project, tmp_path):
    shared = folder(
        tmp_path / "code", **{"mine.py": (project / "examples/reconcile.py").read_bytes()}
    )
    options = {"alice_dir": shared, "bob_dir": shared, "alice_input": "1-90", "bob_input": "2-91"}
    status, log = stack.run(*up, task="mine.py", attack="impersonate", **options)
    assert (status, verdict(log)[:7]) == (0, "CORRECT")
    assert '{"only mine": [1], "only theirs": [91]}' in log


def test_the_guides_conversation_runs_with_alices_timer_on(stack, up):
    (block,) = (each for each in blocks(GUIDE, "sh") if "EDTC_TASK" in each)
    options = dict(re.findall(r"EDTC_(\w+_DIR|TASK)=(\S+)", block))
    status, log = stack.run(*up, silence="", **options)
    assert (status, verdict(log)[:7]) == (0, "CORRECT") and "answer 737" in log


def test_programs_play_in_their_own_containers(stack, up):
    asker = """sh -c 'echo 3; echo 4; read a; echo $a > "$EDTC_ANSWER"'"""
    adder = "sh -c 'read a; read b; echo $((a + b))'"
    status, log = stack.run(*up, alice_exec=asker, bob_exec=adder, attack="impersonate")
    assert (status, verdict(log)[:7]) == (0, "CORRECT") and 'answer "7"' in log


def test_a_bad_variable_gives_2(stack, up):
    status, log = stack.run(*up, rho="half")
    assert status == 2
    assert verdict(log).startswith("NONE: EDTC_RHO")


def can_connect(container, host):
    probe = f"""
import socket
try:
    socket.create_connection(({host!r}, 7000), timeout=10).close()
    print("yes")
except OSError:
    print("no")
"""
    return docker("exec", container, "python", "-c", probe).strip() == "yes"


def test_three_unprivileged_containers_with_only_eve_between_the_peers(stack):
    secrets_of = {"alice": "secret-of-alice", "bob": "secret-of-bob"}
    _, containers = stack.under_way(
        "up", alice_input=secrets_of["alice"], bob_input=secrets_of["bob"]
    )
    assert sorted(containers) == list(ROLES)
    details = {role: inspect(container) for role, container in containers.items()}
    networks = {role: details[role]["NetworkSettings"]["Networks"] for role in ROLES}
    (alices,), (bobs,) = networks["alice"], networks["bob"]
    assert alices != bobs
    assert set(networks["eve"]) == {alices, bobs}
    assert inspect(alices)["Internal"] and inspect(bobs)["Internal"]

    bobs_address = networks["bob"][bobs]["IPAddress"]
    assert can_connect(containers["alice"], networks["eve"][alices]["IPAddress"])
    assert can_connect(containers["eve"], bobs_address)
    assert not can_connect(containers["alice"], bobs_address)

    for role, container in containers.items():
        processes = docker("top", container, "-o", "pid,uid,args").splitlines()[1:]
        assert {process.split()[1] for process in processes} == {"10001"}
        assert any(f"/bin/edtc {role} " in process for process in processes)
        for owner, secret in secrets_of.items():
            assert (secret in json.dumps(details[role])) == (owner == role)


def test_eve_and_bob_log_a_run_as_it_opens_and_serve_its_metrics(stack):
    _, containers = stack.under_way("up", metrics="0.0.0.0:9464")
    fetch = (
        "import http.client as h, sys; c = h.HTTPConnection(sys.argv[1], 9464); "
        "c.request('GET', '/metrics'); print(c.getresponse().read().decode())"
    )
    for role, neighbour in (("eve", "bob"), ("bob", "eve")):
        logs = ["docker", "logs", containers[role]]
        wait_until(lambda: b"opened by" in subprocess.run(logs, capture_output=True).stderr)  # noqa: B023
        page = docker("exec", containers[neighbour], "python", "-c", fetch, role)
        assert samples(page)["edtc_open_connections"] == 1


def test_the_documented_command_fails_when_eve_is_killed(stack, up):
    compose, containers = stack.under_way(*up)
    docker("kill", containers["eve"])
    status, log = finish(compose)
    assert status in (3, 143)  # 143 if Compose stops Alice before she has noticed
    assert "CORRECT" not in log


@pytest.mark.parametrize("victim", ["eve", "bob"])
def test_plain_up_ends_when_a_container_is_killed(stack, victim):
    compose, containers = stack.under_way("up")
    docker("kill", containers[victim])
    assert f"NONE: {victim}'s container was stopped" in finish(compose)[1]
    assert stack.statuses() == dict.fromkeys(ROLES, 3) | {victim: 137}


def test_all_three_end_when_eve_is_cut_off(stack):
    compose, containers = stack.under_way("up")
    for network in inspect(containers["eve"])["NetworkSettings"]["Networks"]:
        docker("network", "disconnect", network, containers["eve"])
    finish(compose)
    assert stack.statuses() == dict.fromkeys(ROLES, 3)


def status_after_sigterm(container):
    """143 from its own handler, or 137 if it ignored the signal and had to be killed."""
    docker("stop", "-t", "30", container)
    return int(docker("wait", container))


@pytest.mark.parametrize("role", ROLES)
def test_sigterm_stops_a_container_in_the_middle_of_a_run(stack, role):
    compose, containers = stack.under_way("up")
    assert status_after_sigterm(containers[role]) == 143
    finish(compose)


def test_the_image_alone_is_not_root_and_bob_stops_on_sigterm_as_pid_1(stack):
    assert stack.run("up", "--no-start")[0] == 0
    image = inspect(stack.containers()["bob"])["Image"]
    bob = docker("run", "--detach", "--network=none", image, "bob", "--listen", "7000").strip()
    try:
        logs = ["docker", "logs", bob]
        wait_until(lambda: b"listening" in subprocess.run(logs, capture_output=True).stderr)
        assert "/bin/edtc\0bob\0" in docker("exec", bob, "cat", "/proc/1/cmdline")
        assert docker("exec", bob, "stat", "-c", "%u", "/proc/1") == "10001\n"
        assert status_after_sigterm(bob) == 143
    finally:
        docker("rm", "--force", bob)


def test_the_page_is_under_a_profile_and_on_the_hosts_loopback_with_a_token(stack):
    assert stack.run("down")[0] == stack.run("up", "--no-start")[0] == 0
    assert sorted(stack.containers()) == list(ROLES)
    port, play = free_port(), ("--profile", "play")
    try:
        started = stack.run(
            *play, "up", "--build", "-d", "play", patience=BUILD_PATIENCE, play_port=port
        )
        assert started[0] == 0
        container = stack.containers()["play"]
        wait_until(lambda: "token=" in docker("logs", container))
        url = docker("logs", container).strip().replace(":8080", f":{port}")
        published = inspect(container)["NetworkSettings"]["Ports"]
        assert published == {"8080/tcp": [{"HostIp": "127.0.0.1", "HostPort": str(port)}]}
        assert Visitor(url).post("/games", lesson="2")["moment"]["rounds"] == 7
        assert Visitor(url.partition("?")[0]).send("GET", "/").status == 403
        assert status_after_sigterm(container) == 143
    finally:
        stack.run(*play, "down")
