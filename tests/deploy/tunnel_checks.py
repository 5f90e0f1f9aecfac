"""The commands of docs/guide/7-your-client.md, as written there. CI runs this."""

import re
import shutil
import subprocess

import pytest
from manual import blocks
from namespaces import output_of, started
from scraping import samples

GUIDE = "docs/guide/7-your-client.md"


def command(start):
    """The guide's first shell command that begins so."""
    lines = (line for block in blocks(GUIDE, "sh") for line in block.splitlines())
    return next(line for line in lines if line.startswith(start))


@pytest.mark.parametrize(("more", "verdict"), [("", "CORRECT"), (" --budget 11", "BEATEN")])
def test_watching_it(hosts, require, project, more, verdict):
    require("curl")
    shutil.copy(project / "Makefile", hosts.folder / "Alice")
    started(hosts, "Alice", command("python3 -m http"), "Serving", PYTHONUNBUFFERED="1")
    demo = started(hosts, "Alice", command("edtc tunnel demo") + more)
    fetched = hosts.start("Alice", command("curl"), no_proxy="*")
    assert verdict in next(line for line in demo.stdout if line.startswith("verdict"))
    assert more or output_of(fetched) == (project / "Makefile").read_text()


@pytest.fixture
def redis(hosts, require):
    require("redis-server", "redis-cli", "openssl")
    subprocess.run("openssl rand -hex 32 > edtc.key", shell=True, cwd=hosts.folder, check=True)
    for host in ("Alice", "Bob"):
        shutil.copy(hosts.folder / "edtc.key", hosts.folder / host)
    started(hosts, "Bob", "redis-server --bind 127.0.0.1 --save ''", "Ready to accept")

    def count_twice():
        started(hosts, "Alice", command("edtc tunnel alice"))
        return [output_of(hosts.start("Alice", command("redis-cli"))) for _ in range(2)]

    return count_twice


def test_a_port_on_another_host(hosts, redis):
    started(hosts, "Bob", command("edtc tunnel bob"))
    assert redis() == ["1\n", "2\n"]


def test_the_unit_that_the_guide_makes(hosts, redis, project):
    unit = subprocess.check_output(
        command("sed").partition(">")[0], shell=True, cwd=project, text=True
    )
    (hosts.folder / "tunnel.toml").write_text(*blocks(GUIDE, "toml"))
    loaded = re.findall(r"^LoadCredential=(.*):/etc/edtc/\1$", unit, re.MULTILINE)
    assert loaded == command("install").split()[-2:]
    (line,) = re.findall(r"^ExecStart=/opt/edtc/bin/(.*)", unit, re.MULTILINE)
    bob = started(hosts, "Bob", line, CREDENTIALS_DIRECTORY=str(hosts.folder))
    assert redis() == ["1\n", "2\n"]
    page = bob.stdout.readline().split()[-1]
    assert re.search(r"opened by 192\.0\.2\.1:\d+, encrypted", bob.stdout.readline())
    metrics = samples(output_of(hosts.start("Bob", f"curl -sS {page}", no_proxy="*")))
    assert metrics["edtc_received_bytes_total"] > 0 and "[metrics]" in command("python3 -m venv")
