"""Starting a convergence series from the form, and its answer beside its runs."""

import json
from pathlib import Path
from unittest.mock import Mock

from tui.user import using

from bbh.tui import jobs


async def test_the_form_asks_for_a_tolerance_and_starts_a_series(monkeypatch):
    started = []

    def start(words, log):
        started.append(words)
        return Mock(returncode=None)

    monkeypatch.setattr(jobs, "start_detached", start)
    async with using() as user:
        await user.opens_form()
        await user.fills("gas.gamma", "1.4")
        await user.sees("gas.gamma=1.4")
        await user.clicks("^g Converge")
        await user.sees("total error wanted")
        await user.types("-1")
        await user.press("enter")
        await user.sees("-1 is not a number above 0")
        await user.types("0.1")
        await user.press("enter")
        await user.misses("New run")
        await user.sees("runs/I-FID-converge", "No runs yet")
    user.app._poll_jobs()  # a last tick, after the pages have gone
    flags = "--set gas.gamma=1.4 --out runs/I-FID-converge --tolerance=0.1 --quiet"
    assert started == [["converge", *flags.split(), "--", "I-FID"]]


async def test_a_lone_body_is_refused_before_the_question():
    async with using() as user:
        await user.opens_form()
        await user.picks("ctrl+o", "BHL")
        await user.sees("$ bbh run BHL")
        await user.press("ctrl+g")
        await user.sees("BHL has no ℓ0")
    assert not Path("runs").exists()


async def test_a_run_of_a_series_shows_the_answer_as_it_grows(runs):
    def record(error, converged):
        totals = {name: {"value": -0.512, "error": error} for name in ("l0", "mdot", "adot")}
        document = {"converged": converged, "tolerance": 0.05, **totals}
        (runs / "converge.json").write_text(json.dumps(document))

    record(None, False)
    async with using("I-FID") as user:
        await user.sees("Converging, with the total error", "-0.512 ± ?", "not converged")
        record(0.04, True)
        await user.sees("-0.51 ± 0.04", "✓ converged")
        (runs / "converge.json").write_text("[")
        await user.sees("Cannot read converge.json")
    record(0.04, True)
    async with using(size=(200, 50)) as user:
        await user.sees("-0.51 ± 0.04")
