"""The main screens, character for character. `pytest --snapshot-update` accepts a change."""

import pytest
from tui.user import using

from bbh.tui import draft
from bbh.tui.catalogue import UNREAD

SMALL, LARGE = (80, 24), (200, 50)
at_both_sizes = pytest.mark.parametrize("size", [SMALL, LARGE], ids=["80x24", "200x50"])


async def test_welcome(snapshot):
    async with using() as user:
        assert await user.settled("Run I-FID at preview quality") == snapshot


@at_both_sizes
async def test_list(runs, size, snapshot):
    async with using(size=size) as user:
        await user.until(lambda: all(e.summary is not UNREAD for e in user.app.page.entries))
        await user.press("down", "down")
        beside = ("Results, t", "▀") if size == LARGE else ()
        await user.sees("Failed: Disk [full].", *beside)
        await user.until(lambda: size == SMALL or "0.1001 ±" in user.screen)
        assert await user.settled() == snapshot


@at_both_sizes
async def test_watching(runs, size, snapshot):
    async with using("I-FID", size) as user:
        assert await user.settled("settled") == snapshot


async def test_the_other_plots(runs, snapshot):
    async with using("[bold]x") as user:
        await user.press("g", "w")
        assert await user.settled("Power Ė", "━ mean") == snapshot(name="energy")
        await user.press("g")
        assert await user.settled("peak at") == snapshot(name="spectrum")


async def test_watching_a_lone_body(runs, snapshot):
    async with using("wind") as user:
        assert await user.settled("settled") == snapshot


async def test_form(snapshot, monkeypatch):
    monkeypatch.setattr(draft, "expected_speed", lambda *_: 1e7)
    async with using() as user:
        await user.opens_form()
        assert await user.settled("Published, as I-FID") == snapshot


async def test_overlay(runs, snapshot):
    async with using(size=(120, 36)) as user:
        await user.press("space", "o")
        assert await user.settled("2 [bold]x", "running mean") == snapshot


async def test_help(runs, snapshot):
    async with using("I-FID") as user:
        await user.press("question_mark")
        assert await user.settled("On this page") == snapshot


async def test_resizing_leaves_no_trace(runs):
    async with using("I-FID") as user:
        before = await user.settled("settled")
        for size in (LARGE, (20, 5), (1, 1), SMALL):
            await user.pilot.resize_terminal(*size)
        await user.until(lambda: user.screen == before)
