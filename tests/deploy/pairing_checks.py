"""Two hosts pair through Eve, then carry ssh and git through her and an outage. CI runs this."""

import json
import os
import re
import shutil
import subprocess
import time
from random import Random

from manual import blocks
from namespaces import filter_input, output_of, started

EVE = "edtc eve --json --listen 192.0.2.3:{0} --connect 192.0.2.2:{0} --attack {1}"
OUTAGE = "tcp dport 7001 quota over 30000 bytes reject with tcp reset"
OUTAGE_SECONDS = 15


def pair(hosts, guide):
    bobs, alices, _ = guide("Pair")
    eve = started(hosts, "Eve", EVE.format(7000, "impersonate --once"))
    bob = started(hosts, "Bob", bobs.splitlines()[-1])
    alice = hosts.start("Alice", alices.splitlines()[-1].replace("192.0.2.2", "192.0.2.3"))
    checks = [re.search("[0-9a-f]{64}", output_of(each))[0] for each in (alice, bob)]
    assert checks[0] == checks[1] and json.loads(output_of(eve).splitlines()[-1])["spent"] == 20


def serve_a_repository(hosts):
    """Gives ssh's options for Bob's sshd, which listens on his loopback alone."""
    home = hosts.folder / "Bob"
    os.makedirs("/run/sshd", exist_ok=True)
    (home / "repository").mkdir()
    (home / "repository/data").write_bytes(Random(0).randbytes(20_000_000))
    subprocess.run(
        "ssh-keygen -q -t ed25519 -N '' -f host && ssh-keygen -q -t ed25519 -N '' -f user && "
        "cd repository && git init -q && git add data && "
        "git -c user.name=test -c user.email=test@example.org commit -qm data",
        shell=True,
        cwd=home,
        check=True,
    )
    (home / "known").write_text(f"192.0.2.3 {(home / 'host.pub').read_text()}")
    (home / "sshd.conf").write_text(
        f"ListenAddress 127.0.0.1\nHostKey {home}/host\nPidFile none\nStrictModes no\n"
        f"AuthorizedKeysFile {home}/user.pub\nUsePAM yes\n"
    )
    started(hosts, "Bob", f"{shutil.which('sshd')} -D -e -f sshd.conf")
    return f"-F none -i {home}/user -o BatchMode=yes -o UserKnownHostsFile={home}/known"


def test_strangers_pair_and_then_ssh_and_git_outlive_an_attack_and_an_outage(hosts, guide, require):
    require("ssh", "sshd", "git", "nft")
    pair(hosts, guide)
    options = serve_a_repository(hosts)
    bob = started(
        hosts,
        "Bob",
        "edtc tunnel bob --listen 192.0.2.2:7001 --forward 22 --key-file edtc.key --json",
    )
    eve = started(hosts, "Eve", EVE.format(7001, "mixed"))
    (line,) = (each for each in blocks("docs/guide/7-your-client.md", "sh") if "Proxy" in each)
    ssh = line.rpartition(" ")[0].replace("7000", "7001") + f" {options}"

    def next_result(process):
        return json.loads(next(each for each in process.stdout if each.startswith("{")))

    def assert_attacked_and_closed():
        result = next_result(bob)
        assert (result["ending"], result["encrypted"]) == ("closed", True)
        assert next_result(eve)["spent"] > 0
        return result

    assert output_of(hosts.start("Alice", f"{ssh} 192.0.2.3 seq 200000")).split()[-1] == "200000"
    assert_attacked_and_closed()

    filter_input(hosts, "Bob", OUTAGE)
    source = f"192.0.2.3:{hosts.folder}/Bob/repository"
    clone = hosts.start("Alice", f"git clone -q {source} copy", GIT_SSH_COMMAND=ssh)
    while "used 30000" not in output_of(hosts.start("Bob", "nft list ruleset")):
        assert clone.poll() is None, output_of(clone)
        time.sleep(0.1)
    time.sleep(OUTAGE_SECONDS)
    assert clone.poll() is None
    filter_input(hosts, "Bob")
    output_of(clone)
    assert (hosts.folder / "Alice/copy/data").read_bytes() == Random(0).randbytes(20_000_000)
    assert assert_attacked_and_closed()["lost_symbols"] >= 1
