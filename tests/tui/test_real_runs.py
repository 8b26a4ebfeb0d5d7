"""The application with real solvers, each a process of its own."""

import os
import signal
from pathlib import Path

import pytest
from commands import ONE_CORE, TINY_SETTINGS, start, tiny_survey, wait_until
from stored import queued_run
from tiny import assert_same_results, tiny_scene
from tui.terminal import Terminal
from tui.user import User, using

from bbh.scenes.writing import scene_toml
from bbh.store.control import request_stop
from bbh.store.layout import is_run
from bbh.store.status import read_status
from bbh.tui.widgets.plot import Plot

ENDLESS = 100_000


def plotted_until(user: User) -> float:
    curves = user.app.screen.query(Plot).first().chart.curves
    return float(curves[0].x[-1]) if curves else 0.0


async def sees_the_plots_grow(user: User) -> None:
    await user.sees("● running", "total")
    before, screen = plotted_until(user), user.screen.split("\n")[4:12]
    await user.until(lambda: plotted_until(user) > before)
    await user.until(lambda: user.screen.split("\n")[4:12] != screen)


@pytest.mark.slow
async def test_a_run_is_started_paused_continued_stopped_and_resumed():
    Path("tiny.toml").write_text(scene_toml(tiny_scene(time__end=ENDLESS)))
    folder = Path("runs/tiny")
    async with using() as user:
        await user.opens_form()
        await user.picks("ctrl+o", "tiny")
        await user.sees("$ bbh run tiny.toml")
        await user.fills("mesh.cells_per_a", "16")
        await user.sees("cells_per_a=16")
        await user.press("ctrl+r", "ctrl+r")
        await sees_the_plots_grow(user)
        assert list(Path("runs").iterdir()) == [folder]

        await user.press("p")
        await user.sees("‖ paused", "p Continue")
        paused = read_status(folder)
        await user.until(lambda: read_status(folder).updated > paused.updated)
        assert read_status(folder).time == paused.time

        await user.press("p")
        await sees_the_plots_grow(user)

        await user.press("q")
        await user.sees("These go on without you", "tiny: running")
        await user.press("n", "s")
        await user.sees("■ stopped", "Press r to resume")
        stopped = read_status(folder)
        assert stopped.time > paused.time

        await user.press("r")
        await sees_the_plots_grow(user)
        await user.until(lambda: plotted_until(user) > stopped.time)


@pytest.mark.slow
async def test_a_run_from_the_command_line_is_attached_to_and_resumed_after_a_kill():
    folder, end = Path("runs/[bold]x"), f"--set=time.end={ENDLESS}"
    with start("run", "I-FID", *TINY_SETTINGS, end, *ONE_CORE, "--out", folder) as solver:
        try:
            wait_until(lambda: is_run(folder))
            async with using(folder.name) as user:
                await sees_the_plots_grow(user)
                solver.kill()
                await user.sees("[bold]x", "! interrupted", "Press r to resume")
                killed_at = plotted_until(user)
                await user.press("r")
                await sees_the_plots_grow(user)
                await user.until(lambda: plotted_until(user) > killed_at)
                assert read_status(folder).pid != solver.pid
        finally:
            solver.kill()


@pytest.mark.slow
def test_killing_the_application_loses_nothing(tiny_run):
    folder = queued_run(Path("runs/tiny")).path
    request_stop(folder)
    with Terminal(folder) as terminal:
        terminal.wait_for("r Resume[^⏎]*z Zoom")
        terminal.type("r")
        wait_until(lambda: terminal.idle(0.05) or read_status(folder).pid != os.getpid())
        wait_until(lambda: terminal.idle(0.05) or read_status(folder).state != "queued")
        os.killpg(terminal.child.pid, signal.SIGKILL)
    wait_until(lambda: not read_status(folder).is_live)
    assert read_status(folder).state == "finished"
    assert_same_results(folder, tiny_run)


@pytest.mark.slow
async def test_a_finished_run_is_extended_and_filmed(tiny_copy):
    async with using(tiny_copy.name, root=".") as user:
        await user.press("e")
        await user.types("30")
        await user.press("enter")
        await user.sees("✓ finished", "t = 30.0 of 30")
        await user.press("m", "enter")
        await user.sees("✓ Movie", "Wrote tiny/movie.mp4")
    assert (tiny_copy / "movie.mp4").stat().st_size > 1000


@pytest.mark.slow
async def test_a_survey_is_started_and_followed():
    tiny_survey(Path("pair.toml"), '[vary]\n"binary.mass_ratio" = [0.5, 1]')
    async with using() as user:
        await user.picks("u", "pair")
        await user.sees("At which quality?")
        await user.press("enter")
        await user.sees("Runs to do: 2 of 2.", "runs/pair")
        await user.press("y")
        await user.sees("2 finished", "Wrote runs/pair/results.csv")
    assert len(Path("runs/pair/results.csv").read_text().splitlines()) > 2
