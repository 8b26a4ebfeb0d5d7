"""Choosing a survey, seeing what it will cost, and starting it."""

from functools import partial
from pathlib import Path

from bbh.scenes.catalogue import builtin_surveys
from bbh.scenes.schema import QUALITIES
from bbh.store.machine import cores
from bbh.survey.cases import work_left
from bbh.survey.climbing import plan_climbs
from bbh.survey.durations import expected_speed, format_duration, makespan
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
    survey = load_survey(spec, quality=quality)
    cases = survey.cases
    if survey.tolerance:
        plan_climbs(cases, out, survey.tolerance)
        return (
            f"Ladders: {len(cases)}, each to ±{survey.tolerance:g} in ℓ0, into {out}.\n"
            "Their results decide how long that takes. It goes on if you quit."
        )
    seconds = [steps / expected_speed() for steps in work_left(cases, out).values()]
    if not seconds:
        return f"All {len(cases)} runs in {out} have finished. Write the table and figures again?"
    at_once = min(cores(), len(seconds))
    wall = format_duration(makespan(seconds, at_once))
    return (
        f"{len(seconds)} of {len(cases)} runs are to do, into {out}.\n"
        f"That takes about {wall}, {at_once} at a time, and goes on if you quit."
    )
