"""Setting up a 3D run, and its planes on the density map."""

import re
from pathlib import Path

from known_volumes import volume_run
from tui.user import using

from bbh.store.folder import RunFolder
from bbh.survey import queue


async def test_the_map_goes_round_the_planes():
    volume_run(Path("runs/tall"), lambda x, y, z: (5, 0, 0, 0, 1))
    async with using("tall") as user:
        await user.sees("Midplane ρ/ρ₀", " 5 ▬")
        assert "Paper" not in user.screen
        await user.press("z", "z")
        await user.sees("±0.6 a_b")
        await user.press("y")  # a frame has no slice through a body
        await user.sees("x–z ρ/ρ₀", "±1 a_b", " 4.4 ▬")
        assert user.app.page.view_flags == ["--plane=xz"]
        await user.press("y", "y")
        await user.sees("Column Σ/Σ∞", " 5 ▬")


async def test_a_2d_run_says_why_it_has_no_other_plane(runs):
    async with using("I-FID") as user:
        await user.press("y")
        await user.sees("This run is 2D", "Density Σ/Σ∞")


async def test_the_form_shows_a_3d_runs_size_and_starts_it(monkeypatch):
    monkeypatch.setattr(queue, "ensure_runner", lambda: None)
    async with using(size=(160, 70)) as user:
        await user.opens_form()
        await user.fills("mesh.dimensions", "3")
        await user.sees("--set mesh.dimensions=3", "above the", "Memory")
        cells = int(re.search(r"([\d,]+) cells on", user.screen)[1].replace(",", ""))
        await user.press("ctrl+r")
        await user.sees("○ queued")
    mesh = RunFolder("runs/I-FID").setup.mesh
    assert (mesh.dimensions, mesh.cells) == (3, cells)
