import pytest
from commands import bbh
from synthetic_runs import synthetic_run


@pytest.mark.parametrize(
    ("mdot", "mark", "verdict"),
    [(0.17, "0.17 ✓", "this agrees"), (0.3, "0.17 ✗", "does not agree")],
)
def test_a_run_is_judged_against_the_paper_from_standard_quality_up(mdot, mark, verdict, tmp_path):
    standard = synthetic_run(tmp_path / "standard", keys={"mesh.cells_per_a": 122.88}, mdot=mdot)
    text = bbh("analyze", standard).out
    assert mark in text and verdict in text

    text = bbh("analyze", synthetic_run(tmp_path / "preview", mdot=mdot)).out
    assert "published" in text and "a preview" in text
    assert not any(word in text for word in ("✓", "✗", "agree"))
