"""Runs with live bodies: their orbit, their marks on the map, and an encounter's outcome."""

from pathlib import Path

import pytest
from live_runs import CAPTURE, live_run
from tui.user import using

from bbh.analysis.encounter import outcome_of
from bbh.scenes.loading import load_scene
from bbh.survey.encounter_convergence import EncounterSeries


async def test_an_encounter_shows_its_orbit_beside_the_rates_and_its_outcome():
    run = live_run(Path("runs/capture"), ending="tight")
    outcome = outcome_of(run)
    async with using("capture", size=(160, 45)) as user:
        await user.sees("Semi-major axis", "Eccentricity", "Accretion rate", "Torque", "saddle")
        await user.sees(f"now {outcome.separation:.4g} R_H", f"now {outcome.jacobi_energy.end:.4g}")
        await user.sees(f"now {outcome.orbit.eccentricity:.4g}", "is captured", "too tight")
        await user.sees(f"{outcome.first_passage.distance:.3g} R_H")
        await user.press("]")
        await user.sees("no averaging window")
        await user.press("g")
        await user.misses("Eccentricity")


async def test_the_map_marks_the_bodies_where_they_are():
    """By then the first is below the second, and right of it."""
    run = live_run(Path("runs/flyby"), CAPTURE | {"encounter.impact": 3.0, "time.end": 1.8}, 0.0)
    (x1, y1), (x2, y2) = run.series["body_position"][-1]
    async with using("flyby") as user:
        await user.sees("Jacobi energy", "not captured")
        await user.press("b")
        await user.misses("Jacobi energy")
        (left, top), (right, bottom) = await user.place_of("▀2▀"), await user.place_of("▀1▀")
        pixels = 2 * (user.app.screen.query_one("DensityMap").size.height - 1) / 8
        assert abs(right - left - (x1 - x2) * pixels) <= 1
        assert abs(bottom - top - (y2 - y1) * pixels / 2) <= 1


async def test_a_live_binary_keeps_its_rates_and_says_how_its_orbit_changed():
    keys = {"binary.live": True, "disc.lambda": 5, "time.end": 20.0}
    live_run(Path("runs/binary"), keys, 0.0, name="I-FID")
    async with using("binary", size=(160, 45)) as user:
        await user.sees("Jacobi energy", "Torque", "Results, t =", "Averaged over orbits")


async def test_encounters_are_listed_and_overlaid_by_their_outcomes():
    live_run(Path("runs/a"))
    live_run(Path("runs/b"), CAPTURE | {"encounter.impact": 3.0}, 0.0, ending="parted")
    async with using(size=(100, 30)) as user:
        await user.sees("outcome", "captured", "parted")
        await user.press("space", "space", "o")
        await user.sees("Outcomes", "Separation", "Jacobi energy", "captured", "parted")


async def test_the_form_offers_an_encounter():
    async with using() as user:
        await user.opens_form()
        await user.picks("ctrl+o", "encounter")
        await user.sees("impact", "stop_early")
        await user.fills("encounter.impact", "1.3")
        await user.sees("--set encounter.impact=1.3")
        await user.press("ctrl+g")
        await user.sees("The error wanted, as a share")


async def test_a_run_of_a_convergence_series_shows_the_energy_lost_so_far():
    series = EncounterSeries(load_scene("encounter", CAPTURE), Path("runs/series"), 0.05)
    run = live_run(next(iter(series.scenes)))
    series.record()
    async with using(f"series/{run.path.name}", size=(120, 40)) as user:
        await user.sees("Converging", "not converged")
        lost = float((await user.finds(r"energy lost  ([\d.]+) ± \?"))[1])
        assert lost == pytest.approx(outcome_of(run).first_passage.energy_lost, rel=0.02)
