"""Every page says which runs failed, were patched up, or predate the conserved estimator."""

from dataclasses import replace

from synthetic_runs import synthetic_run
from tui.user import using

from bbh.store.status import read_status, write_status


async def test_a_patched_run_says_so_in_the_list_and_on_its_page(runs):
    folder = runs / "I-FID"
    write_status(folder, replace(read_status(folder), counts={"halved_steps": 84}))
    async with using() as user:
        await user.sees("! patched up")
    async with using("I-FID") as user:
        await user.sees("Patched up: 84 non-finite steps", "Results, t")
        assert "✓ settled" not in user.screen


async def test_a_failed_run_is_marked_beside_its_numbers(runs):
    async with using("broken") as user:
        await user.sees("! failed at t = 12")
    async with using(size=(120, 36)) as user:
        await user.press("space", "down", "o")
        await user.sees("2 broken", "! failed at t = 12")


async def test_an_older_run_falls_back_on_the_papers_estimator(runs):
    synthetic_run(runs / "old", old=True)
    async with using() as user:
        await user.sees("(0.170)", " 0.204 ")
    async with using("old", (200, 50)) as user:
        await user.sees("predates the conserved estimator", "Comoving", "comoving")
        assert user.app.page.reading.estimator == "paper"
