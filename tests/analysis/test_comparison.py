import pytest
from manual_results import PAGES, ROOT, SCENES, current, misses, stored, two_meshes

from bbh.atlas.model import atlas_columns
from bbh.survey.spec import load_survey


@pytest.mark.parametrize("page", PAGES)
def test_the_manual_shows_the_stored_results(page):
    shown = (ROOT / "docs" / page).read_text("utf-8")
    assert current(page) == shown, "run python tests/manual_results.py"


@pytest.mark.parametrize("page", ["README.md", "docs/paper.md"])
def test_the_stated_count_is_that_of_the_standard_mesh(page):
    agreeing = sum(not misses(standard) for _, standard in two_meshes().values())
    assert f"{agreeing} of the paper's {len(SCENES)} binaries agree" in (ROOT / page).read_text(
        "utf-8"
    )


@pytest.mark.parametrize("survey", ["reproduced", "misses", "bhl", "eos", "beyond"])
def test_the_stored_rows_are_those_of_the_built_in_survey(survey):
    rows, cases = stored(survey), load_survey(survey).cases
    assert list(rows) == [case.name for case in cases]
    for case in cases:
        row, made = rows[case.name], atlas_columns(case.scene.values())
        assert (row["physics"], row["numerics"]) == (made["physics"], made["numerics"])
        assert float(row["end"]) == pytest.approx(case.scene.time.end)
        assert row["started_from"] == ""
