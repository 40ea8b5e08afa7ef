"""How the pages on the publications are judged and written."""

import importlib
import re

import pytest


@pytest.fixture
def module(pytestconfig, monkeypatch):
    monkeypatch.syspath_prepend(pytestconfig.rootpath / "benchmarks")
    return lambda name: importlib.import_module(f"publications.{name}")


def test_each_verdict_is_given_by_the_stated_rule(module):
    claims = module("claims")
    cases = {
        claims.about(2): {(2.4, 0): "holds", (2.6, 0.2): "unclear", (2.6, 0): "larger"},
        claims.NO_WORSE: {(-0.07, 0.07): "unclear", (-0.07, 0.02): "holds"},
        claims.about(-2): {(-1, 0.2): "smaller", (-3, 0): "larger", (1, 0): "fails"},
        claims.about(0.1): {(0.19, 0): "holds", (-0.1, 0): "fails"},
        claims.over(1.5): {(9, 1): "holds", (1, 0.1): "smaller", (0.1, 0.2): "fails"},
        claims.under(0.5): {(-1, 0): "holds", (2, 0.1): "fails"},
        claims.BETTER: {(0.3, 0.1): "holds", (0.3, 0.4): "unclear", (0.01, 0): "unclear"},
        claims.WORSE: {(-0.3, 0.1): "holds", (0.3, 0.1): "fails"},
    }
    for published, verdicts in cases.items():
        found = {ours: claims.verdict(published, claims.Measured(*ours)) for ours in verdicts}
        assert found == verdicts, published


def test_a_page_has_its_tables_replaced_and_a_miss_is_never_left_without_a_word(module, tmp_path):
    claims = module("claims")
    (tmp_path / "a.md").write_text("One.\n<!-- x gains -->\nstale\n<!-- end -->\nTwo.\n")
    (tmp_path / "b.md").write_text("<!-- x scorecard -->\n<!-- end -->\n")
    page = module("page").Page("x", tmp_path)
    page.claim("gains", "Met", claims.about(1), claims.Measured(1.1, 0.05), "The reason")
    page.claim("gains", "Missed", claims.about(1), -1.0)
    page.claim("gains", "Explained", claims.about(1), 3.0, "The reason", main=True)
    page.write()
    assert (tmp_path / "a.md").read_text("utf-8").splitlines()[5:] == [
        "| Met | 1 | 1.10 ±0.05 | holds |  |",
        "| Missed | 1 | −1.00 | **fails** | unexplained |",
        "| Explained | 1 | 3.00 | **larger** | [The reason](#the-reason) |",
        "",
        "<!-- end -->",
        "Two.",
    ]
    scorecard = (tmp_path / "b.md").read_text("utf-8")
    assert "(reproduction/x.md#the-reason)" in scorecard and "Missed" not in scorecard


def test_the_pages_have_every_table(pytestconfig):
    docs = pytestconfig.rootpath / "docs"
    text = "".join(file.read_text("utf-8") for file in docs.rglob("*.md"))
    assert re.findall(r"<!-- (.*) -->\s*<!-- end -->", text) == []
