"""examples/tunnels, with the real redis, curl and Python's HTTP server."""

import shutil

import pytest
from manual import ROOT, shell

pytestmark = pytest.mark.slow


@pytest.fixture
def examples(require, tmp_path):
    require("redis-server", "redis-cli", "curl")
    return shutil.copytree(ROOT / "examples/tunnels", tmp_path / "tunnels")


def changed(path, *pairs):
    text = path.read_text()
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)
    return path


def test_they_pass(examples):
    assert "4 passed, 0 failed" in shell("edtc test . --strict", examples)
    assert "2 passed" in shell("pytest -q -n 2 test_redis.py", examples)


def test_with_one_vote_more_the_client_prints_the_lie_through_the_tunnel(command, examples):
    more = ("count = 10", "count = 11"), ("[tunnel]", "[tunnel]\nbudget = 11")
    result = command("test", "--json", changed(examples / "redis-lie.toml", *more)).json["result"]
    assert (result["correct"], result["client"]["stdout"]) == (False, "7\n")


def test_the_client_that_is_not_mended_is_caught(command, examples):
    done = command("test", changed(examples / "retry-mended.toml", ('} --mended"', '}"')))
    assert done.status == 1 and "after.stdout" in done.out and 'actual "2\\n"' in done.out
