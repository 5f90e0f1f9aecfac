"""The page and the report in a real Chromium. It needs Debian's chromium-driver, so CI runs it."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from browser import LAPTOP, PHONE, chromium
from manual import ROOT, blocks
from selenium.webdriver import Keys
from visitor import Visitor

MARKUP = '</script><img src=x onerror="document.title=1"><b>bold</b>'
# Each lesson's solution, as a lie to type (or None for junk) and the buttons to click.
SOLUTIONS = {
    "1": ("0", "substitute"),
    "2": ("1", "pass pass pass substitute"),
    "3": (None, "spoof spoof spoof"),
    "4": ("1", "pass pass spoof spoof"),
    "5": ("0", "spoof spoof spoof spoof"),
}
# The small run of "How it works", from its third symbol: a sentence's end, and words in the symbol.
TINY = [
    ("she is on the true path, at 110.", "message 2: says 0, in reply to 1"),
    ("Alice votes for the wrong leaf 1101.", "message 2: says 1, in reply to 0"),
    ("Alice votes for the wrong leaf 1101.", "messages 3–4: nothing to say"),
    ("he cannot decode it, and asks for Alice's message 2.", "Asks forAlice's message 2"),
    ("true path, at 110, and resends messages 1–2.", "Resendsmessage 1: says 1"),
    ("he votes for the true leaf 1100.", "message 3: says 0, in reply to 0"),
]


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module")
def started(require, downloads):
    require("chromium", "chromedriver")
    with chromium(downloads) as browser:
        yield browser


@pytest.fixture
def browser(started):
    started.resize(LAPTOP)
    yield started
    assert started.complaints() == []


@pytest.fixture
def play(spawn, browser):
    def start(*arguments):
        server = spawn("play", "--listen", 0, "--no-browser", *arguments)
        browser.open(server.stdout.readline().strip())

    return start


@pytest.fixture
def replay(browser, downloads, command):
    def download_and_test():
        path = downloads / "game.toml"
        path.unlink(missing_ok=True)
        browser.click("#download")
        browser.wait(lambda: path.exists() and path.stat().st_size)
        done = command("test", path, "--json")
        assert done.status == 0, done
        return done.json["result"]

    return download_and_test


@pytest.mark.parametrize("size", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_each_lesson_is_solved_by_clicking(play, browser, replay, size):
    browser.resize(size)
    play()
    for lesson, (lie, buttons) in SOLUTIONS.items():
        browser.click(f'[data-lesson="{lesson}"]', "#end")
        assert "Goal missed" in browser.text("#status")
        browser.click("#again", "#hint")
        assert browser.text("#advice").startswith("Hint: ")
        browser.type("#lie", lie) if lie else browser.choose("#forgery", "junk")
        browser.click(*(f"#{button}" for button in buttons.split()), "#end")
        assert "Goal reached" in browser.text("#status")
        right, below = browser.overflow()
        assert right == 0 and (below == 0 or size == PHONE)
        if size == LAPTOP:
            result, shown = replay(), browser.texts("#symbols dd")
            assert result["correct"] == (lesson in "34")
            for role, output in zip(("alice", "bob"), shown, strict=False):
                assert "".join(map(str, result[role]["transcript"])) in output
                assert f"ended in round {result[role]['rounds']}" in output
    assert len(browser.all("nav .done")) == 5


@pytest.mark.parametrize("prefix", ["/proxy/8080/", "/proxy/8080"])
def test_behind_a_proxy_it_plays_and_shows_a_refusals_reason(spawn, browser, prefix):
    server = Visitor(spawn("play", "--listen", 0, "--no-browser").stdout.readline())
    passed = {}

    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith("/proxy/8080"):
                return self.send_error(404)
            body = self.rfile.read(int(self.headers["Content-Length"] or 0))
            reply = server.send(self.command, self.path[11:] or "/", body, **passed)
            self.send_response(reply.status)
            self.send_header("Content-Type", reply.headers["content-type"])
            self.end_headers()
            return self.wfile.write(reply.text.encode())

        def do_POST(self):
            self.do_GET()

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        browser.open(f"http://127.0.0.1:{proxy.server_port}{prefix}")
        assert "/proxy/8080/games/" in browser.one("#download").get_attribute("href")
        passed["Host"] = "class.example"
        browser.click("#pass")
        assert "host name 'class.example'" in browser.text("#notice")
        assert any("403" in line for line in browser.complaints())
        proxy.shutdown()


def test_back_restores_the_whole_page(play, browser):
    play()
    browser.click('[data-lesson="4"]', "#pass", "#pass")
    before = browser.text("#standings, #stage, #sentence")
    browser.type("#lie", "1")
    browser.click("#spoof")
    assert "✗ 1101" in browser.text("#tree") and "1 of 2 left" in browser.text("#standings")
    browser.click("#back")
    assert browser.text("#standings, #stage, #sentence") == before


def test_it_can_be_played_by_keyboard(play, browser):
    play()
    browser.press("s")
    assert "Type your lie first" in browser.text("#notice")
    browser.press(f"l0{Keys.ENTER}se")
    assert "Goal reached" in browser.text("#status")
    browser.press("r")
    for _ in range(40):
        if "real scheme" in browser.driver.switch_to.active_element.text[:20]:
            break
        browser.press(Keys.TAB)
    browser.press(f"{Keys.ENTER}p{Keys.RIGHT}d{Keys.LEFT}hane")
    assert "Hint: Wait for" in browser.text("#advice") or "You lost" in browser.text("#advice")
    assert "0 of 2 left" in browser.text("#standings")
    assert "both outputs are the true path" in browser.text("#sentence")


def test_markup_in_a_lie_stays_text(play, browser, replay, downloads, command, tmp_path):
    def check():
        assert "<img src=x" in browser.text("#sentence")
        assert "<img src=x" in browser.text("#symbols") and "<img src=x" in browser.text("#tree")
        assert not browser.all("img, #sentence *") and browser.driver.title.startswith("edtc")

    play("--task", ROOT / "examples/questions.py")
    browser.type("#lie", MARKUP)
    browser.click("#substitute")
    check()
    assert replay()["spent"] == 1
    command("simulate", "--attack", downloads / "game.toml", "--trace", tmp_path / "run.jsonl")
    command("report", tmp_path / "run.jsonl")
    browser.open((tmp_path / "run.html").as_uri())
    browser.click("#step")
    check()


@pytest.mark.parametrize("where", ["page", "report"])
def test_the_small_run_can_be_followed_step_by_step(play, browser, command, tmp_path, where):
    (script := tmp_path / "tiny.toml").write_text(*blocks("docs/guide/1-see-it.md", "toml"))
    if where == "page":
        play(script)
    else:
        command("simulate", "--attack", script, "--trace", tmp_path / "tiny.jsonl")
        command("report", tmp_path / "tiny.jsonl")
        browser.open((tmp_path / "tiny.html").as_uri())
    browser.click("#step")
    for ending, field in TINY:
        browser.click("#step")
        assert browser.text("#sentence").endswith(ending)
        assert field in browser.text("#symbols")
    assert browser.texts("#tree .leaf") == ["✓ 1100", "✗ 1101"]
    browser.click("#end")
    assert browser.texts(".card.alice b") == ["11 of 11", "4 votes", "2 votes"]


def test_a_reports_charts_and_buttons_lead_to_their_steps(browser, command, tmp_path):
    command("simulate", "--trace", tmp_path / "run.jsonl")
    command("report", tmp_path / "run.jsonl")
    browser.open((tmp_path / "run.html").as_uri())
    browser.click("[data-role=bob] .chart")
    assert abs(int(browser.texts(".card.bob b")[0].split()[0]) - 360) < 5
    browser.click("#output")
    assert "takes the output" in browser.text("#sentence") and "648 of 720" in browser.text(".card")
    browser.click("#start", "#next", "#step")
    assert browser.text("#sentence").startswith("Eve ")
    browser.resize(PHONE)
    browser.wait(lambda: browser.overflow()[0] == 0)  # it is drawn again after the resize


def test_an_older_releases_report_steps_too(browser, command, tmp_path):
    for trace in sorted(ROOT.glob("tests/released/recorded/*/*.trace")):
        command("report", trace, "--out", tmp_path / "old.html")
        browser.open((tmp_path / "old.html").as_uri())
        browser.click("#step", "#end")
        assert browser.text("#sentence").startswith(("The run is over", "The trace ends"))
