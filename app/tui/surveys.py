"""Choosing a survey, seeing what it will cost, and starting it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from bbh.scenes.catalogue import builtin_surveys
from bbh.scenes.schema import QUALITIES
from bbh.survey.climbing import plan_climbs
from bbh.survey.durations import format_duration
from bbh.survey.folders import work_left
from bbh.survey.results import RESULTS_FILE
from bbh.survey.spec import load_survey
from bbh.survey.speed import expected_speed, makespan
from bbh.survey.tickets import cores
from bbh.tui.dialogs import Confirm, Picker, toml_files
from bbh.tui.page import Page

AS_WRITTEN = "as written"
_QUALITIES = {AS_WRITTEN: "The survey's own resolution"} | {
    name: f"{share:.0%} of the paper's resolution" for name, share in QUALITIES.items()
}


def offer_surveys(page: Page, follow: Callable[[Path], object]) -> None:
    """Ask which survey, at which quality, and whether it is worth its time."""

    def ask_quality(spec: str | None) -> None:
        if spec:
            picker = Picker("At which quality?", _QUALITIES, takes_files=False)
            page.app.push_screen(picker, partial(estimate, spec))

    def estimate(spec: str, choice: str | None) -> None:
        if choice:
            quality = None if choice == AS_WRITTEN else choice
            out = page.bbh.root / "-".join(filter(None, [Path(spec).stem, quality]))
            flags = [f"--out={out}", "--quiet", *([f"--quality={quality}"] if quality else [])]
            ask = partial(confirm, ["survey", *flags, "--", spec], out)
            page.attempt(partial(_plan, spec, quality, out), ask)

    def confirm(arguments: list[str], out: Path, plan: str) -> None:
        def start(confirmed: bool | None) -> None:
            if confirmed:
                page.bbh.start_job("Survey", arguments, out / RESULTS_FILE)
                follow(out)

        page.app.push_screen(Confirm(f"Survey {out.name}", plan, "Start"), start)

    page.app.push_screen(Picker("Start a survey", builtin_surveys() | toml_files()), ask_quality)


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
