"""Hosts of a test's own, each in a network namespace."""

import secrets
import subprocess

from processes import PATIENCE

ADDRESSES = {"Alice": "192.0.2.1", "Bob": "192.0.2.2", "Eve": "192.0.2.3"}
# Only so that a slow machine changes nothing.
PATIENT = {"EDTC_SILENCE": "0", "EDTC_CONNECT_TIMEOUT": str(PATIENCE)}


def ip(arguments):
    subprocess.run(["ip", *arguments.split()], check=True)


class Hosts:
    """Three namespaces, joined by a bridge in a fourth. None has a way out."""

    def __init__(self, stack, folder, environment):
        self._stack, self.folder, self._environment = stack, folder, environment | PATIENT
        self._prefix = f"edtc-{secrets.token_hex(4)}"
        switch = self._namespace("switch")
        ip(f"-n {switch} link add name lan up type bridge")
        for host, address in ADDRESSES.items():
            (folder / host).mkdir()
            space = self._namespace(host)
            ip(f"-n {switch} link add {host} type veth peer name eth0 netns {space}")
            ip(f"-n {switch} link set {host} master lan up")
            ip(f"-n {space} address add {address}/24 dev eth0")
            ip(f"-n {space} link set eth0 up")
            ip(f"-n {space} link set lo up")

    def _namespace(self, host):
        name = f"{self._prefix}-{host}"
        ip(f"netns add {name}")
        self._stack.callback(ip, f"netns delete {name}")
        return name

    def start(self, host, command, **variables):
        process = subprocess.Popen(
            ["ip", "netns", "exec", f"{self._prefix}-{host}", "sh", "-c", f"exec {command}"],
            cwd=self.folder / host,
            env=self._environment | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def run(self, commands):
        """Each host's output, once all have exited with 0."""
        started = {host: self.start(host, command) for host, command in commands.items()}
        return {host: output_of(process) for host, process in reversed(started.items())}


def output_of(process, status=0):
    output = process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == status, output
    return output


def started(hosts, host, line, sign="listening on", **variables):
    process = hosts.start(host, line, **variables)
    seen = iter(process.stdout.readline, "")
    assert any(sign in each for each in seen), line
    return process


def filter_input(hosts, host, *rules):
    chain = "".join(f"{rule}\n" for rule in ("type filter hook input priority 0", *rules))
    script = f"flush ruleset\ntable inet link {{\nchain arriving {{\n{chain}}}\n}}\n"
    (hosts.folder / host / "rules").write_text(script)
    output_of(hosts.start(host, "nft -f rules"))
