from pathlib import Path

from manual_tables import with_current_results

PAGE = (Path(__file__).parents[2] / "docs" / "paper.md").read_text("utf-8")


def test_the_manual_shows_the_stored_results():
    assert "| I-FID | 200–500 |" in PAGE
    assert with_current_results(PAGE) == PAGE, "run python tests/manual_tables.py docs/paper.md"
