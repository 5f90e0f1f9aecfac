import pytest


def test_it_shows_both_distances_and_the_alignment(command):
    assert command("distance", "ABCAAABBB", "ABCBBB").out.splitlines() == [
        "edit distance    3",
        "suffix distance  1/2",
        "",
        "sent      A B C A A A B B B",
        "received  A B C * * * B B B",
        "          = = = - - - = = =",
    ]


@pytest.mark.parametrize(
    ("sent", "received", "edit", "suffix"),
    [("abcd", "abcdx", 1, "9/4"), ("", "a", 1, "inf"), ("", "", 0, "0"), ("*é", "é", 1, "1/2")],
)
def test_json(command, sent, received, edit, suffix):
    result = command("distance", sent, received, "--json").json
    assert (result["edit"], result["suffix"]) == (edit, suffix)


def test_words_are_symbols(command):
    result = command("distance", "--words", "10, 200 3", "10 3", "--json").json
    assert result["alignment"] == [["10", "10"], ["200", None], ["3", "3"]]


def test_a_long_alignment_wraps_and_control_characters_are_escaped(command):
    lines = command("distance", "ab\x1b" * 50, "ab" * 50).out.splitlines()
    assert max(map(len, lines)) <= 88
    assert "".join(lines).count("\\x1b") == 50


def test_the_size_limit(command):
    assert command("distance", "a" * 1000, "b").status == 0
    assert command("distance", "a", "b" * 1001) == (
        2,
        "",
        "error: RECEIVED has 1,001 symbols; the limit is 1,000\n",
    )
