"""Every way of installing works, beside anyone's `proxy`. It needs pip's index, so CI runs it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from released.release import COMMIT
from visitor import Visitor

CHECKOUT = Path(__file__).parents[2]
RELEASED_IMPORT = "import proxy, edtc_proxy; assert proxy.Move is edtc_proxy.Move"


class Venv:
    def __init__(self, folder):
        self.folder = folder
        subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)

    def run(self, program, *arguments, **variables):
        command = [self.folder / "venv/bin" / program, *arguments]
        environment = os.environ | variables
        return subprocess.check_output(command, cwd=self.folder, env=environment, text=True)

    def install(self, *what):
        self.run("pip", "install", "--quiet", *what)

    def check_demo(self, *arguments, **variables):
        result = json.loads(self.run("edtc", "demo", "--json", *arguments, **variables))
        assert (result["correct"], result["spent"], result["output_round"]) == (True, 72, 648)


@pytest.fixture
def venv(tmp_path):
    return Venv(tmp_path)


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    builder = Venv(tmp_path_factory.mktemp("wheel"))
    builder.run("pip", "wheel", "--quiet", "--no-deps", CHECKOUT)
    return next(builder.folder.glob("edtc-*.whl"))


@pytest.mark.parametrize("source", ["wheel", "git", "editable"])
def test_the_demo_and_pytest_work_beside_a_users_own_proxy(venv, wheel, source, tmp_path):
    what = {"wheel": [wheel], "git": [f"git+{CHECKOUT.as_uri()}"], "editable": ["-e", CHECKOUT]}
    venv.install(*what[source], "pytest")
    venv.run("python", "-c", RELEASED_IMPORT)
    (tmp_path / "proxy.py").write_text("MINE = True")
    (tmp_path / "test_mine.py").write_text("import proxy\ndef test_it(): assert proxy.MINE")
    assert "1 passed" in venv.run("python", "-m", "pytest", "test_mine.py")
    (tmp_path / "proxy.py").write_text("raise SystemExit('edtc imported a file of the user')")
    venv.check_demo("--trace", "run.jsonl", PYTHONPATH=".")
    venv.run("edtc", "report", "run.jsonl", "--out", "run.html")
    assert "<script" in (tmp_path / "run.html").read_text("utf-8")
    suite = venv.run("edtc", "test", "--conformance", "--bob-peer", "sh -c 'exit 77'")
    assert "SKIP  conformance/quiet.toml" in suite


@pytest.mark.parametrize("edtc_first", [True, False])
def test_edtc_and_the_package_proxy_py_both_work_in_either_order(venv, wheel, edtc_first):
    for package in (wheel, "proxy.py") if edtc_first else ("proxy.py", wheel):
        venv.install(package)
    venv.check_demo()
    venv.run("python", "-c", "from proxy import Proxy; from edtc_proxy import Move")
    venv.run("pip", "uninstall", "--yes", "edtc")
    assert venv.run("proxy", "--version")[0].isdigit()


def test_an_upgrade_from_the_release_leaves_nothing_behind(venv, wheel, tmp_path):
    venv.install(f"git+{CHECKOUT.as_uri()}@{COMMIT}")
    venv.check_demo()
    venv.install(wheel)
    venv.check_demo()
    venv.run("python", "-c", RELEASED_IMPORT)
    assert not list(tmp_path.glob("venv/lib/*/site-packages/proxy"))


def test_without_its_extra_the_algebraic_decoder_says_what_to_install(venv, wheel, capfd):
    venv.install(wheel)
    capfd.readouterr()
    with pytest.raises(subprocess.CalledProcessError) as refusal:
        venv.check_demo("--decoder", "algebraic")
    (line,) = capfd.readouterr().err.splitlines()
    assert refusal.value.returncode == 2 and "[algebraic]" in line
    venv.install("edtc[algebraic]")  # as advised: pip keeps this edtc, and adds the extra
    venv.check_demo("--decoder", "algebraic")


def test_the_page_says_what_to_install_and_then_plays_every_lesson(venv, wheel, capfd):
    venv.install(wheel)
    capfd.readouterr()
    with pytest.raises(subprocess.CalledProcessError) as refusal:
        venv.run("edtc", "play")
    (line,) = capfd.readouterr().err.splitlines()
    assert refusal.value.returncode == 2 and "pip install 'edtc[play]'" in line
    venv.install("edtc[play]")
    command = [venv.folder / "venv/bin/edtc", "play", "--listen", "0", "--no-browser"]
    with subprocess.Popen(command, cwd=venv.folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            visitor = Visitor(server.stdout.readline())
            assert "class Ladder" in visitor.send("GET", "/").text
            for lesson in "12345":
                game = "/games/" + visitor.post("/games", lesson=lesson, solved=True)["game"]
                assert visitor.post(game, do="end")["isMet"]
                (venv.folder / f"{lesson}.toml").write_text(
                    visitor.send("GET", f"{game}/script").text
                )
        finally:
            server.terminate()
    assert "5 passed" in venv.run("edtc", "test", ".")
