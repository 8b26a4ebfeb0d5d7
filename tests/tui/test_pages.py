"""The list and the page of one run, on made-up runs."""

import shutil
import sys

import pytest
from PIL import Image
from textual.events import Key
from tui import screenshot
from tui.user import using

from bbh.analysis.secular import secular_of
from bbh.store.folder import RunFolder
from bbh.tui.catalogue import UNREAD
from bbh.tui.main import main


async def test_the_window_moves_by_keys_and_by_dragging(runs):
    async with using("I-FID") as user:
        await user.sees("t = 200 to 500")
        await user.press("right_square_bracket", "left_curly_bracket")
        await user.sees("t = 223.7 to 476.3")
        result = user.app.page.averages.result
        expected = secular_of(RunFolder(runs / "I-FID"), *result.window)
        assert result == expected
        await user.sees(*(f"{expected.at(by)['l0'].value:.4f}(" for by in expected.shown))

        await user.press("0")
        await user.sees("t = 200 to 500")
        x, y = await user.place_of("└")
        await user.pilot.mouse_down(offset=(x + 1, y - 1))
        await user.pilot.mouse_up(offset=(x + 17, y - 1))
        await user.sees("t = 0 to 250")


async def test_the_mouse_reaches_runs_switches_the_map_and_the_keys(runs):
    async with using() as user:
        await user.clicks("[bold]x", times=2)
        await user.sees("I-eb0.2 · preview quality", "Press r to resume", "move window")
        await user.clicks("Energy")
        await user.sees("Power Ė", "±3 a_b")
        await user.clicks("▀")
        await user.sees("±1.1 a_b")
        await user.clicks("esc Runs")
        await user.sees("2 finished")


async def test_the_palette_runs_a_page_s_commands(runs):
    async with using("I-FID") as user:
        await user.press("ctrl+p", *"big")
        await user.sees("whole screen (b)")
        await user.misses("Delete")
        await user.press("enter")
        await user.until(lambda: user.app.screen.has_class("big-map"))


async def test_search_narrows_the_list_and_deleting_asks_first(runs):
    async with using() as user:
        await user.press("slash", *"failed", "enter")
        await user.misses("[bold]x")
        await user.press("d")
        await user.sees("Delete runs/broken")
        await user.press("enter")
        await user.misses("Delete runs/broken")
        assert (runs / "broken").exists()
        await user.press("d", "y")
        await user.sees("No run matches")
    assert sorted(path.name for path in runs.iterdir()) == ["I-FID", "[bold]x", "wind"]


async def test_keys_typed_ahead_close_only_what_they_were_meant_for(runs):
    async with using() as user:
        await user.press("e")
        await user.sees("Run on until")
        prompt = user.app.screen
        prompt.cancel()
        prompt.accept()
        prompt.cancel()
        await user.misses("Run on until")
        await user.sees("2 finished")


async def test_a_csv_is_written_and_a_refusal_is_shown(runs):
    async with using("[bold]x", (120, 30)) as user:
        await user.press("x", "enter")
        await user.sees("✓ CSV  Wrote runs/[bold]x/series.csv")
        assert (runs / "[bold]x/series.csv").read_text().startswith("t,")
        await user.press("x")
        await user.types("runs")
        await user.press("enter")
        await user.sees("CSV: runs is a folder")


@pytest.mark.slow
async def test_the_figures_are_written(runs):
    async with using("I-FID") as user:
        await user.press("f", "enter")
        await user.sees("✓ Figures  Wrote runs/I-FID/figures")
    assert list((runs / "I-FID/figures").glob("*.png"))


async def test_what_cannot_be_done_is_refused_with_a_reason(runs):
    async with using(size=(120, 36)) as user:
        await user.press("e")
        await user.types("100")
        await user.press("enter")
        await user.sees("Give a later time")
        await user.press("escape", "space", "end", "o")
        await user.sees("other units")
        if sys.platform == "linux":
            await user.press("v")
            await user.sees("no display")


async def test_damaged_and_vanishing_runs_are_reported_in_place(runs):
    (runs / "I-FID/run.h5").write_text("junk")
    (runs / "wind").rename(runs / "esc\x1b[31m")
    async with using() as user:
        await user.sees("esc")
        assert "\x1b" not in user.screen
        await user.until(lambda: all(e.summary is not UNREAD for e in user.app.page.entries))
        await user.finds(r"I-FID +✗ damaged")
        await user.press("enter")
        await user.sees("Cannot read the run", "run.h5 is damaged")
        await user.press("escape", "down", "enter")
        await user.sees("I-eb0.2 · preview")
        shutil.rmtree(runs / "[bold]x")
        await user.sees("Cannot read the run")


def test_the_screenshot_shows_the_map_in_colour(runs):
    screenshot.main([str(runs / "I-FID"), "out.png"])
    with Image.open("out.png") as image:
        assert image.size == (1920, 1008)
        assert len(image.convert("RGB").crop((1300, 120, 1900, 600)).getcolors()) > 20


@pytest.mark.parametrize(("arguments", "reason"), [(["nowhere"], "no folder"), ([], "a terminal")])
def test_a_wrong_call_is_explained(arguments, reason, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert reason in capsys.readouterr().err


async def test_a_key_typed_ahead_acts_on_the_run_that_the_cursor_has_moved_to(runs):
    async with using() as user:
        for key in ("down", "d"):
            user.app.post_message(Key(key, None))
        await user.sees("Delete runs/")
        assert "Delete runs/[bold]x" in user.screen
