"""Nothing else runs the benchmarks, so a renamed module or function would break them unseen."""

import shutil
import subprocess
import sys

from manual import ROOT
from processes import PATIENCE

# In a process of its own, since names such as `tunnel` and `daemon` must not stay imported here.
IMPORT_EACH = """
import importlib, pathlib, run_all
for name in {*run_all.NAMES, *(path.stem for path in pathlib.Path().glob("*.py"))}:
    importlib.import_module(name)
"""


def complaints(folder):
    command = [sys.executable, "-B", "-c", IMPORT_EACH]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=PATIENCE)
    return done.stdout + done.stderr


def test_every_benchmark_can_be_imported_and_waits_to_be_run():
    assert complaints(ROOT / "benchmarks") == ""


def test_a_broken_import_would_be_caught(tmp_path):
    shutil.copytree(ROOT / "benchmarks", tmp_path, dirs_exist_ok=True)
    (tmp_path / "stale.py").write_text("from edtc_net.net.link import Renamed")
    assert "cannot import name 'Renamed'" in complaints(tmp_path)
