"""Write recorded/COMMIT for each release that has none: `python tests/released/record.py`.

It installs that release from history and runs itself there, so no other code can write the files.
"""

import csv
import json
import lzma
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import distribution
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import cases
import chains
import surface
import trio
from release import RELEASES, frames_of

import edtc_net

EDTC = (sys.executable, "-m", "edtc_net")
FORMAT = 1


def is_running(release):
    """Whether the edtc that this process imported is the one from `release.install`."""
    origin = distribution("edtc").read_text("direct_url.json") or ""
    return f"{release.commit}.tar" in origin and Path(edtc_net.__file__).is_relative_to(sys.prefix)


def edtc(command):
    done = subprocess.run([*EDTC, *shlex.split(command)], capture_output=True, text=True)
    assert done.returncode in (0, 1, 2) and "Traceback" not in done.stderr, done.stderr
    return done


def results(commands):
    for command in commands:
        done = edtc(f"{command} --json")
        assert done.stdout, f"{command}: {done.stderr}"
        yield {"command": command, "status": done.returncode, "json": json.loads(done.stdout)}


def save(name, entries):
    lines = [json.dumps(entry, separators=(",", ":")) for entry in [{"version": FORMAT}, *entries]]
    Path(f"{name}.jsonl").write_text("\n".join(lines) + "\n")


def record_surface():
    save("names", [{"package": key, "names": each} for key, each in surface.python_names().items()])
    save("flags", surface.commands(lambda words: edtc(shlex.join((*words, "--help"))).stdout))


def record_traces():
    def serve(arguments):
        command = [*EDTC, *shlex.split(arguments), "--listen", "0", "--once"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        line = next(line for line in process.stderr if b"listening on " in line)
        return process, line.split(b"listening on ")[1].split()[0].decode()

    for name, options in cases.TRACES.items():
        edtc(f"simulate {options} --trace {name}.trace")
    save("traces", [{"name": name, "options": options} for name, options in cases.TRACES.items()])
    bob, address = serve(f"bob {cases.LONE} --trace lone-bob.trace")
    eve, address = serve(f"eve --connect {address} --trace lone-eve.trace")
    edtc(f"alice {cases.LONE} --silence 0 --connect {address} --trace lone-alice.trace")
    for process in (bob, eve):
        process.communicate()
        assert process.returncode == 0
    for name in (*cases.TRACES, "lone-eve"):
        assert edtc(f"export {name}.trace --out {name}.toml").returncode == 0


def record_games():
    """The scripts that the page offers for download."""
    command = [*EDTC, "play", "--listen", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:

        def fetch(path, body=None):
            data, kind = body and json.dumps(body).encode(), {"Content-Type": "application/json"}
            return build_opener(ProxyHandler({})).open(Request(url + path, data, kind)).read()

        try:
            url = server.stdout.readline().strip()
            for name, (opening, *moves) in cases.GAMES.items():
                game = f"games/{json.loads(fetch('games', opening))['game']}"
                assert not any("error" in json.loads(fetch(game, move)) for move in moves)
                Path(f"page-{name}.toml").write_bytes(fetch(f"{game}/script"))
        finally:
            server.kill()


def record_tunnels():
    def each(run, cases):
        return [{"options": one, "gave": run(EDTC, shlex.split(one), ".")} for one in cases]

    save("tunnel-demos", each(chains.demo, cases.TUNNEL_DEMOS))
    save("tunnel-frames", each(chains.alices_frames, cases.TUNNEL_FRAMES))


def record_runs():
    replays = [f"--attack {name}.toml" for name in (*cases.TRACES, "lone-eve")]
    replays += [f"--attack page-{name}.toml" for name in cases.GAMES]
    runs = [f"simulate {options}" for options in (*cases.RUNS, *replays)]
    save("runs", results([*runs, *cases.OTHERS]))
    save("plans", results(f"plan {options}" for options in cases.PLANS))
    save("refusals", [{"command": each, "status": edtc(each).returncode} for each in cases.REFUSED])
    rows = list(csv.DictReader(edtc(cases.SWEEP).stdout.splitlines()))
    save("sweep", [{"command": cases.SWEEP, "rows": rows}])


def suites():
    for name, files in cases.SUITES.items():
        done = edtc(f"test {files} --json --junit {name}.xml")
        lines = list(map(json.loads, done.stdout.splitlines()))
        yield {"name": name, "files": files, "status": done.returncode, "json": lines}


def frames():
    for name, (task, options) in cases.FRAMES.items():
        sent = trio.run(frames_of, task, options)
        yield {"name": name, "task": task, "options": options, "sent": sent}


def record_vectors(release):
    paths = release.git("ls-tree", "--name-only", release.commit, "vectors/").decode().split()
    files = {
        Path(path).name: json.loads(release.git("show", f"{release.commit}:{path}"))
        for path in paths
        if path.endswith(".json")
    }
    Path("vectors.json.xz").write_bytes(lzma.compress(json.dumps(files).encode()))


def record(release):
    """Into the current folder."""
    for name, text in cases.INPUTS.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(text.encode())
    for name in cases.MODULES:
        shutil.copy(f"{name}.txt", f"{name}.py")
    record_surface()
    record_traces()
    record_games()
    record_tunnels()
    record_runs()
    save("suites", suites())
    save("frames", frames())
    record_vectors(release)


def main():
    waiting = [release for release in RELEASES if not release.recorded.exists()]
    if not waiting:
        sys.exit("every release is recorded, and none is recorded twice")
    for release in waiting:
        with tempfile.TemporaryDirectory() as folder:
            if is_running(release):
                os.chdir(folder)
                record(release)
                copies = shutil.ignore_patterns("*.py", "__pycache__")
                shutil.copytree(folder, release.recorded, ignore=copies)
                return
            if sys.flags.ignore_environment:  # already restarted, and yet this is other code
                sys.exit(f"only {release} may record its behaviour")
            python = release.install(Path(folder)) / "python"
            clean = {key: value for key, value in os.environ.items() if not key.startswith("EDTC_")}
            subprocess.run((python, "-E", __file__), env=clean, check=True)


if __name__ == "__main__":
    main()
