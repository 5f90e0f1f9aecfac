import runpy

from manual import ROOT, blocks


def test_the_mirror_example_shows_alice_one_view_of_two_worlds(capsys):
    shown = runpy.run_path(str(ROOT / "examples/mirror.py"))
    assert capsys.readouterr().out == blocks("docs/theory/breaking-points.md", "text")[-1]
    one, two = shown["one"], shown["two"]
    assert len(shown["received_in_one"]) == one.plan.output_round - 1
    assert max(one.spent, two.spent) <= one.plan.budget and one.expected != two.expected
