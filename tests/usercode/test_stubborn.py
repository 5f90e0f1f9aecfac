"""A user's code that swallows every exception, and users' files with awkward names."""

import pytest
from visitor import Visitor

SWALLOWS = """\
import time
from edtc_net import Code

def swallow():
    while True:
        try: print("stuck", flush=True); time.sleep(0.2)
        except: pass

class Swallows(Code):
    def encode(self, message): return message
    def decode(self, symbol): swallow()

def move(role, secret, words): swallow()
def strategy(wire): swallow()
def after_a_lie(role, secret, words): return swallow() if 0 in words[:] else 1
"""
PICKLES = """\
import pickle
from edtc_net import Code

class Said(list): pass

class Pickles(Code):
    def __init__(self, role, plan): self.said = Said()
    def encode(self, message):
        self.said.append(message)
        return list(pickle.loads(pickle.dumps(self.said)))
    def decode(self, symbol): return symbol

def move(role, secret, words): return len(pickle.loads(pickle.dumps(Said([1]))))
def strategy(wire): pickle.dumps(Said())
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.py").write_text(SWALLOWS)


@pytest.mark.parametrize(
    "arguments",
    [
        "simulate --decoder bad.py:Swallows",
        pytest.param("demo --task bad.py:move", marks=pytest.mark.slow),
        pytest.param("hunt --jobs 2 --task bad.py:after_a_lie", marks=pytest.mark.slow),
    ],
)
def test_the_time_limit_ends_it_and_names_the_line(spawn, arguments):
    run = spawn(*arguments.split(), "--depth", 4, "--move-timeout", 0.1)
    assert run.finish() == 2 and "took more than 0.1 s (bad.py, line " in run.err


@pytest.mark.slow
@pytest.mark.parametrize("option", ["--task=bad.py:move", "--attack=bad.py:strategy"])
def test_sigterm_ends_it_with_no_time_limit(spawn, option):
    run = spawn("simulate", option)
    assert run.stderr.readline() == "stuck\n"
    run.terminate()
    assert run.finish() == 143 and "swallowed (bad.py, line " in run.err


@pytest.mark.slow
def test_it_does_not_hold_up_the_pages_other_games(spawn):
    task = ("--task", "bad.py:after_a_lie", "--depth", 4, "--move-timeout", 0.1)
    visitor = Visitor(spawn("play", "--listen", 0, "--no-browser", *task).stdout.readline())
    game = "/games/" + visitor.post("/games")["game"]
    visitor.post(game, do="substitute", forgery="lie", lie="0")
    assert visitor.post("/games", lesson="1")["lesson"] == "1"


@pytest.mark.parametrize(
    "files", [("a.v2.py", "b.c.py", ".d.py"), ("one.py",) * 3, ("x/n.py", "y/n.py", "n.py")]
)
def test_a_files_name_does_not_matter_to_pickle(command, tmp_path, files):
    for name in files:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(PICKLES)
    options = "--task {}:move --decoder {}:Pickles --attack {}:strategy".format(*files)
    done = command("simulate", *options.split(), "--depth", 4, "--corruptions", 1, "--json")
    assert done.status == 0, done.err
    assert done.json["task"] in ("v2:move", "one:move", "n:move")
