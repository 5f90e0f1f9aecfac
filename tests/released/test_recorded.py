"""Today's code opens and reproduces what the released commits wrote."""

import csv
import json
import lzma
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest
from processes import EDTC
from released import chains
from released.release import CHECKOUT, RELEASES, differences, frames_of
from released.surface import python_names

MODULES = ("parity", "guess", "fussy", "codes", "liar")  # kept as .txt, away from formatters


def lines_of(path):
    return [json.loads(line) for line in Path(path).read_text("utf-8").splitlines()]


def each(found):
    """Run a test on every (release, id, old) in `found`, among that release's files."""
    cases = [pytest.param(release, old, id=f"{release}-{label}") for release, label, old in found]
    assert cases
    return pytest.mark.parametrize(("release", "old"), cases, indirect=["release"])


def each_of(name, label):
    return each(
        (release, entry[label], entry)
        for release in RELEASES
        for path in release.recorded.glob(f"{name}.jsonl")
        for entry in lines_of(path)[1:]  # after the version
    )


def each_file(pattern, where=lambda path: True):
    return each(
        (release, path.name, path.name)
        for release in RELEASES
        for path in sorted(filter(where, release.recorded.glob(pattern)))
    )


def assert_kept(old, new):
    assert list(differences(old, new)) == []


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    for release in RELEASES:
        shutil.copytree(release.recorded, folder / str(release))
    for path in folder.glob("*/*.txt"):
        if path.stem in MODULES:
            shutil.copy(path, path.with_suffix(".py"))
    return folder


@pytest.fixture
def release(request, copies, monkeypatch):
    monkeypatch.chdir(copies / str(request.param))
    return request.param


@pytest.mark.parametrize("listed", RELEASES, ids=str)
def test_every_release_is_recorded(listed):
    parts = {"flags", "frames", "names", "plans", "runs", "sweep", "traces"}
    if listed != RELEASES[0]:
        parts |= {"refusals", "suites", "vectors.json"}
    if listed not in RELEASES[:2]:
        parts |= {"tunnel-demos", "tunnel-frames", "page-by-hand"}
    assert parts <= {path.stem for path in listed.recorded.glob("*")}, "run record.py"


@each_of("runs", "command")
def test_a_seeded_command_gives_the_released_json(command, release, old):
    new = command(*shlex.split(old["command"]), "--json")
    assert new.status == old["status"], new.err
    assert_kept(old["json"], new.json)


@each_of("plans", "command")
def test_a_plan_is_the_released_one(command, release, old):
    plan = dict(old["json"])
    if release == RELEASES[1] and ("guess.py" in old["command"] or "--exec" in old["command"]):
        plan["assumes"] = [*plan["assumes"], "move-time"]  # the release left it unsaid
    assert_kept(plan, command(*shlex.split(old["command"]), "--json").json)


@each_of("refusals", "command")
def test_a_refusal_has_the_released_status(command, release, old):
    assert command(*shlex.split(old["command"])).status == old["status"]


@each_of("sweep", "command")
def test_a_sweep_gives_the_released_rows(command, release, old):
    lines = command(*shlex.split(old["command"])).out.splitlines()
    assert_kept(old["rows"], list(csv.DictReader(lines)))


@each_of("traces", "name")
def test_a_run_gives_the_released_trace(command, release, old):
    new = f"{old['name']}.new"  # beside the old one, since a trace's paths start from its folder
    command("simulate", *shlex.split(old["options"]), "--trace", new)
    events = lines_of(f"{old['name']}.trace")
    kinds = {event["event"] for event in events}  # new kinds of event may join
    assert_kept(events, [event for event in lines_of(new) if event["event"] in kinds])


@each_file("*.trace")
def test_a_released_trace_is_drawn(command, release, old, tmp_path):
    done = command("report", old, "--out", tmp_path / "page.html")
    assert (done.status, done.err) == (0, "")
    assert "<svg" in (tmp_path / "page.html").read_text("utf-8")


@each_file("*.toml", where=lambda path: path.with_suffix(".trace").exists())
def test_a_released_trace_exports_the_released_script(command, release, old):
    exported = command("export", Path(old).with_suffix(".trace")).out
    assert_kept(tomllib.loads(Path(old).read_text("utf-8")), tomllib.loads(exported))


@each_file("rival.toml")
def test_a_released_script_passes(command, release, old):
    done = command("test", old)
    assert done.status == 0, done


@each_file("page-by-hand.toml")
def test_a_script_from_the_released_page_passes(command, release, old):
    done = command("test", old)
    assert done.status == 0, done


@each_of("tunnel-demos", "options")
def test_a_tunnel_gives_the_released_json(release, old):
    new = chains.demo(EDTC, shlex.split(old["options"]), ".")
    assert_kept(chains.steady(old["gave"]), chains.steady(new))


@each_of("tunnel-frames", "options")
def test_bob_reads_the_frames_of_a_released_tunnel(release, old):
    assert chains.heard_from(old["gave"], EDTC, shlex.split(old["options"]), ".") == chains.REQUEST


def outline(element):
    """A JUnit element without its prose and its times."""
    attributes = {
        key: bool(value) if key in ("message", "time") else value for key, value in element.items()
    }
    children, has_text = list(map(outline, element)), bool((element.text or "").strip())
    has_text |= element.tag == "error"  # it has gained a body
    return {"tag": element.tag, "attributes": attributes, "text": has_text, "children": children}


@each_of("suites", "name")
def test_a_suite_gives_the_released_verdicts_and_junit(command, release, old, tmp_path):
    report = Path(f"{old['name']}.xml")
    new = tmp_path / report
    done = command("test", old["files"], "--json", "--junit", new)
    assert done.status == old["status"], done
    assert_kept(old["json"], list(map(json.loads, done.out.splitlines())))
    assert_kept(*(outline(ElementTree.parse(path).getroot()) for path in (report, new)))


@each_of("suites", "name")
def test_a_released_junit_report_is_replaced(command, release, old, tmp_path):
    report = Path(shutil.copy(f"{old['name']}.xml", tmp_path))
    assert command("test", "absent.toml", "--junit", report).status == 2
    assert report.read_bytes() != Path(report.name).read_bytes()


def has_vector(old, candidates):
    """Whether one of `candidates` is `old`, with perhaps more keys and more cases."""
    rest = {key: value for key, value in old.items() if key != "cases"}
    return any(
        not any(differences(rest, new))
        and all(has_vector(case, new.get("cases", ())) for case in old.get("cases", ()))
        for new in candidates
    )


@each_file("vectors.json.xz")
def test_every_released_vector_is_still_published(release, old):
    """tests/vectors holds today's code to the published ones."""
    for name, file in json.loads(lzma.decompress(Path(old).read_bytes())).items():
        today = json.loads((CHECKOUT / "vectors" / name).read_text("ascii"))
        for key, value in file.items():
            if isinstance(value, list):
                lost = [at for at, one in enumerate(value) if not has_vector(one, today[key])]
                assert lost == [], f"{name}: {key}"
            else:
                assert_kept(value, today[key])


@each_of("names", "package")
def test_the_released_names_and_signatures_exist(release, old):
    assert_kept(old["names"], python_names()[old["package"]])


@each_of("flags", "command")
def test_the_released_flags_are_accepted(command, release, old):
    """The whole line is parsed before --help acts, so an unknown flag gives status 2."""
    words = (*old["command"].split()[1:], "--help")
    valued = [f"{flag}=1" if flag.startswith("--") else f"{flag}1" for flag in old["options"]]
    for flags in (valued, *([switch] for switch in old["switches"])):
        done = command(*words, *flags)
        assert done.status == 0, done.err


async def test_the_released_fixture_plays_a_conversation(edtc_run):
    from edtc_net import Channel, Conversation

    async def alice(channel, secret):
        assert isinstance(channel, Channel) and 0 <= channel.random.random() < 1
        await channel.send(secret)

    async def bob(channel, secret):
        return await channel.receive() + secret

    task = Conversation(alice, bob, samples=(1, 2))
    run = await edtc_run(task, attack="burst", tcp=False, depth=4, alice_input=5, bob_input=2)
    assert run.correct and run.bob.answer == 7


@each_of("frames", "name")
async def test_the_frames_are_the_released_bytes(release, old):
    """Up to 81a17b3 a key only authenticated. With one, today's peers offer to encrypt."""
    unencrypted = {"encrypt": "never"} if release in RELEASES[:3] else {}
    assert await frames_of(old["task"], old["options"] | unencrypted) == old["sent"]


def test_the_released_python_names_work():
    from edtc_net import EdtcError, InputError, NetworkError, PartyResult, TaskError
    from proxy import Move, RunResult, Wire, simulate

    def strategy(wire):
        assert isinstance(wire, Wire)
        return Move("drop") if (wire.sender, wire.index) == ("bob", 3) else None

    run = simulate("compare", attack=strategy, alice_input=3, bob_input=12)
    assert isinstance(run, RunResult) and isinstance(run.alice, PartyResult)
    assert (run.correct, run.spent, run.bob.answer) == (True, 1, "bob")
    assert all(issubclass(kind, EdtcError) for kind in (InputError, NetworkError, TaskError))


@pytest.mark.parametrize(
    ("new", "is_kept"),
    [
        ({"guarantee": "sharp", "seconds": 9, "bob": {"votes": [1], "new": 0}}, True),
        ({"guarantee": "paper", "seconds": 1, "bob": {"votes": [1]}}, False),
        ({"guarantee": "none", "bob": {"votes": [1]}}, False),
        ({"guarantee": "none", "seconds": 1, "bob": {"votes": [True]}}, False),
        ({"guarantee": "none", "seconds": 1, "bob": {"votes": [1, 1]}}, False),
        ({"guarantee": "none", "seconds": 1, "bob": None}, False),
    ],
)
def test_the_comparison_allows_only_additions(new, is_kept):
    old = {"guarantee": "none", "seconds": 1, "bob": {"votes": [1]}}
    assert (not list(differences(old, new))) == is_kept


@pytest.mark.parametrize(
    ("new", "is_kept"),
    [
        ({"error": "other words", "warnings": ["b"]}, True),
        ({"error": None, "warnings": ["a"]}, False),
        ({"error": "words", "warnings": []}, False),
    ],
)
def test_the_comparison_allows_other_words_but_no_silence(new, is_kept):
    assert (not list(differences({"error": "words", "warnings": ["a"]}, new))) == is_kept


@pytest.mark.parametrize("is_recorded", [True, False])
def test_the_recorder_refuses_todays_code(tmp_path, is_recorded):
    folder = shutil.copytree(Path(__file__).parent, tmp_path / "guard")
    newest = folder / "recorded" / str(RELEASES[-1])
    if not is_recorded:
        shutil.rmtree(newest)
    recorder = [sys.executable, "-E", folder / "record.py"]  # as it restarts itself in a release
    done = subprocess.run(recorder, capture_output=True, text=True)
    reason = "none is recorded twice" if is_recorded else f"only {RELEASES[-1]} may record"
    assert done.returncode == 1 and reason in done.stderr
    assert (newest / "runs.jsonl").exists() == is_recorded
