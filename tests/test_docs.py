"""What the pages point to exists. test_guide.py and test_reference.py check what they say."""

import re

import pytest
from manual import ROOT, page

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("vectors/*.md")])
every_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(ROOT)))


def prose(path):
    return re.sub(r"^```.*?^```", "", path.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(path):
    for link in re.findall(r"\]\((?!http)([^)]*)\)", prose(path)):
        target, _, anchor = link.partition("#")
        linked = path.parent / target if target else path
        if not linked.exists() or (anchor and anchor not in anchors(linked)):
            yield link


@every_page
def test_every_link_leads_somewhere(path):
    assert list(broken_links(path)) == []


def test_a_broken_link_would_be_caught(tmp_path):
    good, bad = ["a.md", "#its-title", "a.md#its-title"], ["b.md", "#other", "a.md#a-comment"]
    links = "".join(f"[link]({link})\n" for link in good + bad)
    (tmp_path / "a.md").write_text(f"# It's `title`\n```sh\n# a comment\n```\n{links}")
    assert list(broken_links(tmp_path / "a.md")) == bad


@every_page
def test_every_row_of_a_table_has_as_many_cells_as_its_heading(path):
    for table in re.findall(r"(?:^\|.*\n)+", prose(path), re.MULTILINE):
        rows = table.replace("\\|", "").splitlines()
        assert [row for row in rows if row.count("|") != rows[0].count("|")] == []


def test_every_page_is_in_the_table_of_contents():
    pages = {str(path.relative_to(ROOT / "docs")) for path in ROOT.glob("docs/**/*.md")}
    assert pages - set(re.findall(r"\]\((.*?)\)", page("docs/README.md"))) == {"README.md"}


@every_page
def test_every_test_that_a_page_names_exists(path):
    sources = "".join(each.read_text("utf-8") for each in ROOT.glob("tests/**/*.py"))
    named = re.findall(r"`(test_\w+)`", path.read_text("utf-8"))
    assert [name for name in named if f"def {name}(" not in sources] == []


def within(clicks, start):
    """Each page, and each heading as `page#anchor`, that so many clicks lead to."""
    reached = set()
    for link in re.findall(r"\]\((?!http)([^)#]*\.md)(#[^)]*)?\)", prose(start)) if clicks else []:
        linked = (start.parent / link[0]).resolve()
        reached |= {str(linked), f"{linked}{link[1]}"} | within(clicks - 1, linked)
    return reached


@pytest.mark.parametrize(
    "answer",
    [
        pytest.param("reference/security.md", id="is it safe for a secret"),
        pytest.param("theory/choosing-a-code.md", id="which code to choose"),
        pytest.param("guide/9-test-your-client.md", id="how to test a client"),
        pytest.param("reference/commands.md#output-and-exit-status", id="what a status means"),
        pytest.param("reference/wire.md", id="what a peer must send"),
        pytest.param(
            "guide/9-test-your-client.md#write-your-own-alice-or-bob", id="how to write one"
        ),
    ],
)
def test_a_newcomers_question_is_within_two_clicks_of_the_readme(answer):
    assert str((ROOT / "docs").resolve() / answer) in within(2, ROOT / "README.md")


def test_a_third_click_would_be_caught(tmp_path):
    for name, next_name in zip("abc", "bcd", strict=True):
        (tmp_path / f"{name}.md").write_text(f"[next]({next_name}.md)")
    assert within(2, tmp_path / "a.md") == {str(tmp_path / "b.md"), str(tmp_path / "c.md")}
