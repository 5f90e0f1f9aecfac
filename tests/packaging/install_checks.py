"""Installed outside the checkout, the demo works. This needs pip's index, so only CI runs it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_demo_works(tmp_path, source):
    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    run(sys.executable, "-m", "venv", "venv")
    pip, edtc = (tmp_path / "venv/bin" / name for name in ("pip", "edtc"))
    if source == "wheel":
        run(pip, "wheel", "--quiet", "--no-deps", CHECKOUT)
        run(pip, "install", "--quiet", *tmp_path.glob("edtc-*.whl"))
    else:
        run(pip, "install", "--quiet", f"git+{CHECKOUT.as_uri()}")
    (tmp_path / "proxy.py").write_text("raise SystemExit('a file of the user hid the package')")
    result = json.loads(run(edtc, "demo", "--json", "--trace", "run.jsonl"))
    assert (result["correct"], result["spent"], result["output_round"]) == (True, 72, 648)
    run(edtc, "report", "run.jsonl", "--out", "run.html")
    assert "<script" in (tmp_path / "run.html").read_text("utf-8")
