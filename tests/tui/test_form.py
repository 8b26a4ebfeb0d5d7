import shlex
from itertools import pairwise
from pathlib import Path

import pytest
from tui.user import using

from bbh.scenes.loading import load_scene, parse_assignments
from bbh.scenes.problems import known_keys
from bbh.store.folder import RunFolder
from bbh.survey import queue
from bbh.survey.queue import read_tickets
from bbh.tui.draft import Draft
from bbh.tui.widgets.scene_form import SceneForm

SIZE = 160, 70


@pytest.fixture(autouse=True)
def no_runner(monkeypatch):
    monkeypatch.setattr(queue, "ensure_runner", lambda: None)


async def test_one_key_queues_the_fiducial_preview():
    async with using() as user:
        await user.press("enter", "enter")
        await user.sees("○ queued", "Waiting for a free core")
        assert [ticket.folder for ticket in read_tickets()] == [str(Path("runs/I-FID").resolve())]
        assert RunFolder("runs/I-FID").given_scene == load_scene("I-FID", quality="preview")
        await user.press("s")
        await user.sees("■ stopped")


@pytest.mark.slow
async def test_the_form_follows_the_schema_and_starts_what_it_shows():
    async with using(size=SIZE) as user:
        await user.opens_form()
        fields = user.app.screen.query_one(SceneForm).fields
        assert {*known_keys()} - {*fields} == {"kind", "wind.mach", "gas.mach"}

        await user.fills("gas.viscosity", "5")
        await user.sees("✗ gas.viscosity = 5 is out of range")
        await user.press("ctrl+r")
        await user.until(lambda: user.app._notifications)
        assert not Path("runs").exists()
        user.app.clear_notifications()

        await user.types("0.001")
        await user.fills("name", "[bold]x")
        for choice in ("isothermal", "torque-free", "f64", "standard"):
            await user.clicks(f"  {choice}", shift=2)
        await user.sees("α = ", "--quality standard", "--precision f64", "122.88")
        assert "Published" not in user.screen

        await user.press("ctrl+s", "enter")
        await user.sees("Wrote bold-x.toml")
        await user.press("ctrl+r")
        await user.sees("○ queued", "[bold]x · standard quality")

    changes = {"gas.viscosity": 1e-3, "gas.eos": "isothermal", "sink.kind": "torque-free"}
    wanted, run = load_scene("I-FID", changes | {"name": "[bold]x"}), RunFolder("runs/bold-x")
    assert run.given_scene == load_scene("bold-x.toml") == wanted
    assert run.provenance.precision == "f64"


@pytest.mark.slow
async def test_another_kind_of_scene_brings_its_own_keys_and_a_bad_file_its_reason():
    Path("bad.toml").write_text("[gas]\ngama = 1.4\n")
    async with using(size=SIZE) as user:
        await user.opens_form()
        await user.picks("ctrl+o", "bad")
        await user.sees("Unknown key gas.gama")
        await user.picks("ctrl+o", "bhl")
        await user.sees("$ bbh run BHL", "mach", "frame_orbits")
        assert "eccentricity" not in user.screen


async def test_a_run_s_scene_is_copied_and_saving_replaces_no_file(runs):
    Path("mine.toml").write_text("precious")
    async with using("[bold]x") as user:
        await user.opens_form("c")
        await user.finds(r"eccentricity +0\.2")
        await user.press("ctrl+s")
        await user.types("mine.toml")
        await user.press("enter")
        await user.sees("mine.toml exists")
        await user.press("escape")
        for name in ("I-eb0.2.toml", "I-eb0.2-2.toml"):
            await user.press("ctrl+s", "enter")
            await user.sees(f"Wrote {name}")
    assert Path("mine.toml").read_text() == "precious"


def test_the_command_gives_the_same_scene():
    edits = {"name": "it's $HOME; x", "sink.radius": "[0.04, 0.03]"}
    draft = Draft("I-FID", load_scene("I-FID"), "preview", edits)
    words = shlex.split(draft.command(Path("runs/a b")))
    settings = [word for flag, word in pairwise(words) if flag == "--set"]
    quality = words[words.index("--quality") + 1]
    assert load_scene(words[2], parse_assignments(settings), quality) == draft.scene()
    assert words[-2:] == ["--out", "runs/a b"]


async def test_the_form_warns_of_a_ring_wider_than_its_roche_lobe():
    async with using(size=SIZE) as user:
        await user.opens_form()
        assert "Roche" not in user.screen
        await user.fills("binary.mass_ratio", "0.001")
        await user.sees("! A ring of body 2")
