"""Choosing a survey, seeing what it will cost, and starting it."""

from functools import partial
from pathlib import Path

from bbh.scenes.catalogue import builtin_surveys
from bbh.scenes.schema import QUALITIES
from bbh.store.machine import cores
from bbh.survey.execution import open_survey
from bbh.survey.queue import RunOptions
from bbh.survey.results import RESULTS_FILE
from bbh.survey.spec import load_survey
from bbh.tui.pages.dialogs import Confirm, Picker, toml_files
from bbh.tui.pages.page import Page

AS_WRITTEN = "as written"
_QUALITIES = {AS_WRITTEN: "The survey's own resolution"} | {
    name: f"{share:.0%} of the paper's resolution" for name, share in QUALITIES.items()
}


def offer_surveys(page: Page, root: Path) -> None:
    """Ask which survey, at which quality, and whether it is worth its time."""

    def ask_quality(spec: str) -> None:
        picker = Picker("At which quality?", _QUALITIES, takes_files=False)
        page.ask(picker, partial(estimate, spec))

    def estimate(spec: str, choice: str) -> None:
        quality = None if choice == AS_WRITTEN else choice
        out = root / "-".join(filter(None, [Path(spec).stem, quality]))
        flags = [f"--out={out}", "--quiet", *([f"--quality={quality}"] if quality else [])]
        job = page.StartJob("Survey", ["survey", *flags, "--", spec], out / RESULTS_FILE, True)

        def confirm(plan: str) -> None:
            page.ask(Confirm(f"Survey {out.name}", plan, "Start"), lambda _: page.post_message(job))

        page.attempt(partial(_plan, spec, quality, out), confirm)

    page.ask(Picker("Start a survey", builtin_surveys() | toml_files()), ask_quality)


def _plan(spec: str, quality: str | None, out: Path) -> str:
    total = open_survey(load_survey(spec, quality=quality), out, RunOptions()).plan(cores())[-1]
    return f"{total}\nIt writes its table and figures into {out}, and goes on if you quit."
