"""systemd's own opinion of the unit. test_hosts.py runs its command."""

import re
import subprocess
import sys
import tomllib

import pytest
from manual import ROOT, blocks

from edtc_net.tunnel import pump


@pytest.fixture
def complaints(require, project, tmp_path):
    require("systemd-analyze")

    def verify(edit=lambda unit: unit):
        unit = (project / "deploy/edtc-bob.service").read_text()
        path = tmp_path / "edtc-bob.service"
        path.write_text(edit(unit.replace("/opt/edtc/bin/edtc", sys.executable)))
        done = subprocess.run(["systemd-analyze", "verify", path], capture_output=True, text=True)
        # It exits with 0 after a setting that it ignores, and also remarks on other units.
        return [line for line in done.stderr.splitlines() if path.name in line or done.returncode]

    return verify


def test_systemd_accepts_the_unit(complaints):
    assert complaints() == []


def test_a_misspelt_setting_would_be_caught(complaints):
    assert "ProtectHouse" in str(complaints(lambda unit: unit.replace("Home=", "House=")))


def test_the_reference_hands_bob_a_large_input_on_stdin(complaints, project):
    page = (project / "docs/reference/hosts.md").read_text("utf-8")
    (line,) = re.findall(r"`(StandardInput=file:\S+)`", page)
    assert complaints(lambda unit: unit.replace("[Service]", f"[Service]\n{line}")) == []
    assert '`input = "-"`' in page


def test_the_unit_lets_a_stopped_end_write_out_its_bytes():
    unit = (ROOT / "deploy/edtc-bob.service").read_text()
    assert int(re.search(r"^TimeoutStopSec=(\d+)$", unit, re.MULTILINE)[1]) > pump._LONGEST_STOP + 5


def test_the_guides_tunnel_fits_the_units_memory():
    (config,) = blocks("docs/guide/7-your-client.md", "toml")
    limits = (ROOT / "docs/reference/tunnel.md").read_text("utf-8")
    each = int(re.search(r"All the bytes that it holds, at the defaults \| (\d+) MiB", limits)[1])
    unit = (ROOT / "deploy/edtc-bob.service").read_text()
    allowed = int(re.search(r"MemoryMax=(\d+)G", unit)[1]) * 1024
    assert tomllib.loads(config).get("max_connections", 512) * each < 0.8 * allowed
