"""Asking for a tolerance, and starting `bbh converge` on a draft."""

from functools import partial
from pathlib import Path

from bbh.scenes.errors import InputError
from bbh.store.creation import fresh_folder
from bbh.survey.answers import read_tolerance
from bbh.survey.ladder import ANSWER_FILE, Ladder
from bbh.tui.dialogs import Prompt
from bbh.tui.draft import Draft
from bbh.tui.page import Page
from bbh.tui.runs_page import RunsPage

QUESTION = (
    "This runs finer meshes and a wider box, whatever the quality, and goes on if you quit. "
    "The whole error wanted in ℓ0:"
)


def offer_ladder(page: Page, draft: Draft, folder: Path | None) -> None:
    """A `folder` that holds the same scene's ladder goes on from where it is."""

    def plan() -> Ladder:
        scene = draft.ladder_scene()
        out = folder or fresh_folder(f"{scene.name[:50]}-converge", page.bbh.root)
        return Ladder(scene, out)

    def ask(ladder: Ladder) -> None:
        prompt = Prompt("Converge", QUESTION, f"{ladder.tolerance:g}", "Start", _tolerance)
        page.app.push_screen(prompt, partial(start, ladder.folder))

    def start(out: Path, tolerance: float | None) -> None:
        if tolerance:
            page.bbh.start_job(
                "Converge", draft.converge_arguments(out, tolerance), out / ANSWER_FILE
            )
            page.app.call_later(follow, out)

    def follow(out: Path) -> None:
        app = page.app
        page.action_leave()
        app.push_screen(RunsPage(out, is_survey=True))

    page.attempt(plan, ask, alone=True)


def _tolerance(text: str) -> float:
    try:
        return read_tolerance(text)
    except ValueError as cause:
        raise InputError(f'"{text}" {cause}. Try {Ladder.tolerance:g}.') from None
