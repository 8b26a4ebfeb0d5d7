"""The results of a run, a convergence series or a survey, as tables for people."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from rich.table import Table

from bbh.analysis.averages import NothingToAverage
from bbh.analysis.budgets import FLOORS_ADDED, LIMITS, Budget
from bbh.analysis.convergence import Answer, order_text
from bbh.analysis.encounter import Outcome
from bbh.analysis.extrapolation import SIGNIFICANT
from bbh.analysis.measurement import Measurement, Results, fixed
from bbh.analysis.rates import ESTIMATOR_LABELS, THEORY_LABELS
from bbh.analysis.report import Report
from bbh.analysis.summary import WORDS, title
from bbh.cli.encounter_tables import passages_table, print_physical
from bbh.cli.tables import RunName, new_table, paragraph
from bbh.cli.terminal import console, note, printable
from bbh.scenes.problems.binary import QUANTITIES, Binary
from bbh.scenes.schema import QUALITIES
from bbh.store.contents import BUDGET_TERMS
from bbh.store.folder import RunFolder
from bbh.survey.results import Row, Step

_CONSERVED = "conserved_"


def print_report(report: Report, in_full: bool) -> None:
    """The answer, then how far it can be trusted, and then the details."""
    scene, result = report.run.scene, report.result
    heading = f"{title(report.run.given_scene)} at {scene.quality} quality, in {report.run.path}"
    paragraph(heading, "bold")
    for warning in result.health.warnings:
        paragraph(warning, "bold red" if result.health.has_failed else "yellow")
    if report.encounter:
        _print_encounter(report, report.encounter, in_full)
    else:
        _print_rates(report, in_full)
    if result.health.has_failed:  # the first warning may have scrolled away
        paragraph(f"These numbers are from a run that {result.health.mark}.", "bold red")


def _print_doubts(report: Report) -> None:
    health = report.result.health
    for warning in report.warnings:
        if warning not in health.warnings:
            paragraph(warning, "yellow")
    for line in () if health.has_failed else [*_caveats(report), *report.remarks]:
        paragraph(line)


def _print_encounter(report: Report, outcome: Outcome, in_full: bool) -> None:
    out, budgets = console(), report.result.budgets
    if outcome.sentence:
        paragraph(outcome.sentence, "bold")
    for line in outcome.details:
        paragraph(line)
    if len(outcome.passages) > 1:
        out.print("", passages_table(outcome.passages, in_full), sep="")
    out.print()
    _print_doubts(report)
    if budgets:
        paragraph(_left_over(budgets))
    if in_full and budgets:
        out.print("", _budget_table(budgets), sep="")
    for line in _checks(report) if in_full else ():
        paragraph(line)
    if report.physical_encounter:
        print_physical(report.physical_encounter)


def _print_rates(report: Report, in_full: bool) -> None:
    out, result = console(), report.result
    if result.sentence:
        paragraph(result.sentence, "bold")
    out.print("", _answer_table(report), "", sep="")
    _print_doubts(report)
    if len(result.shown) > 1 or len(result.quantities) > len(result.to_quote):
        out.print("", _results_table(report, in_full), sep="")
    if result.budgets:
        paragraph(_left_over(result.budgets))
    if in_full and result.budgets:
        out.print("", _budget_table(result.budgets), sep="")
    if in_full and len(result.eval_radii) > 1:
        out.print("", _radii_table(report), sep="")
    for line in _checks(report) if in_full or report.wind else ():
        paragraph(line)
    if report.system:
        paragraph(
            "\nIn physical units, with a separation of {separation_au:.3g} au and a period of "
            "{period_yr:.3g} yr".format(**report.system.orbit())
        )
        out.print(_physical_table({e: report.system.convert(result.at(e)) for e in result.shown}))


def _answer_table(report: Report) -> Table:
    result = report.result
    table = new_table("Means from t = {:g} to {:g}".format(*result.window), "", "value", "unit")
    for name in result.to_quote:
        label, unit, *_ = result.quantities[name]
        names = (WORDS[name], label.partition(",")[0]) if name in WORDS else (label, "")
        table.add_row(*names, str(result.leading[name]), unit)
    return table


def _results_table(report: Report, in_full: bool) -> Table:
    result, verdict = report.result, report.verdicts[0]
    ring = f"The paper's estimator uses rings of radius {result.eval_radii[0]:g}"
    headings = *result.headings, *["published"] * bool(verdict), "unit"
    table = new_table("", *headings, title=ring * bool(result.eval_radii[0]))
    for name, quantity, cells in result.rows(in_full):
        published = [verdict.cell(name)] if verdict else []
        table.add_row(quantity.label, *cells, *published, quantity.unit)
    return table


def _caveats(report: Report) -> list[str]:
    """How far the numbers can be trusted."""
    more = " `bbh converge` adds those of the mesh and the box." * ("l0" in report.result.leading)
    lines = [f"The errors are statistical only.{more}"]
    if report.encounter:
        lines = ["`bbh converge` gives the mesh's error of the energy lost."]
    if report.run.scene.resolution < QUALITIES["standard"]:
        lines.append("This is a preview: for numbers to quote, use --quality standard or paper.")
    elif verdict := report.verdicts[0]:
        outcome = "agrees" if verdict.agrees else "does not agree"
        lines.append(
            f"By the paper's estimator, this {outcome} with the published {verdict.row.scene}."
        )
    return lines


def _left_over(budgets: Mapping[str, Budget]) -> str:
    known = {name: budget.left_over for name, budget in budgets.items() if budget.scale}
    shares = [f"{'under ' * (x < 1e-4)}{max(x, 1e-4):.2%} of the {n}" for n, x in known.items()]
    if not shares:
        return "The sinks took nothing, so the budgets have no scale."
    return f"The budgets leave {' and '.join(shares)} unexplained."


def _budget_table(budgets: Mapping[str, Budget]) -> Table:
    table = new_table("the gas gains, per time", "mass", "x momentum", "y momentum")
    mass, momentum = (list(budgets[name].terms.values()) for name in ("mass", "momentum"))
    change, *causes = np.column_stack([mass, momentum])
    rows = {f"from {name}": x for name, x in zip(BUDGET_TERMS[1:], causes, strict=True)}
    rows |= {"in all, measured": change, "left over": change - sum(causes)}
    for label, values in rows.items():
        table.add_row(label, *(f"{value:z.5g}" for value in values))
    return table


def _radii_table(report: Report) -> Table:
    names, result = report.run.scene.problem.headline, report.result
    table = new_table("ring", "", *(result.quantities[name].label for name in names))
    for index, (radius, verdict) in enumerate(zip(result.eval_radii, report.verdicts, strict=True)):
        for estimator in (name for name in result.shown if name != "conserved"):
            values = (str(result.at(estimator, index)[name]) for name in names)
            label = ESTIMATOR_LABELS[estimator]
            table.add_row(f"{radius:.4g}" if estimator == "paper" else "", label, *values)
        if verdict:
            label = f"published, {verdict.row.eval_radius:g}"
            table.add_row("", label, *(verdict.cell(name) for name in names))
    return table


def _checks(report: Report) -> list[str]:
    scene, lines = report.run.scene, [""]
    if steps := report.result.health.status.counts.get("root_steps"):
        lines.append(f"In {steps:,} steps: {report.result.health.tally}.")
    if (orbit := scene.problem.orbit) and (frequency := report.result.dominant_frequency):
        lines.append(
            f"Dominant frequency of ṁ: {fixed(frequency, 3)} Ω_b, "
            f"where 2Ω′_b = {2 * orbit.apparent_frequency:.3f} Ω_b."
        )
    if report.maps:
        text = (
            "Gravity torque outside the {holes}, t = {window[0]:.4g} to {window[1]:.4g}: "
            "{map_integral:.4g} by the map, {series_mean:.4g} by the series."
        )
        lines.append(
            text.format(**report.maps, holes="rings" if scene.dimensions == 2 else "sinks")
        )
    if theories := scene.problem.analytic_mdot():
        rates = (f"{THEORY_LABELS.get(name, name)} {rate:.4g}" for name, rate in theories.items())
        lines.append(f"Analytic ṁ: {', '.join(rates)}.")
    if report.wind:
        lines.append(
            "At t = {time:g}, on rings from r = {radii[0]:.3g} to {radii[1]:.3g}:\n"
            "  ṁ = {mdot:.4g}, and varies by {mdot_spread:.1%};\n"
            "  the force is {force:.4g} and the outer boundary's {force_out:.4g}; "
            "they cancel within {imbalance:.1%}.".format(**report.wind)
        )
    return lines


def _physical_table(by_estimator: Mapping[str, Results]) -> Table:
    from bbh.analysis.physical import LABELS

    table = new_table("", *(ESTIMATOR_LABELS[estimator] for estimator in by_estimator))
    columns = by_estimator.values()
    for name, label in LABELS.items():
        if any(name in column for column in columns):
            table.add_row(label, *(c[name].scientific() if name in c else "never" for c in columns))
    return table


def print_result(folder: Path) -> None:
    """The headline results beside the published ones, as a run ends."""
    try:
        print_report(Report(RunFolder(folder)), in_full=False)
    except NothingToAverage:
        note("The run is too short to average.")


def results_table(headlines: Sequence[Row], labels: Mapping[str, str]) -> Table:
    if all(any(_CONSERVED + name in row for name in labels) for row in headlines):
        prefix, title = _CONSERVED, "By the conserved estimator, with statistical errors only"
    else:
        prefix, title = "", "By the paper's estimator, as a run predates the conserved one"
    names = [prefix + name for name in labels]
    table = new_table("run", *labels.values(), title=title)
    for row in headlines:
        values = [Measurement(row[n], row[f"{n}_error"]) if n in row else "" for n in names]
        flaws = {
            "patched up": row.get("patched_up"),
            "open budget": any((row.get(f"{n}_budget") or 0) > LIMITS[n] for n in LIMITS),
            "floor added mass": FLOORS_ADDED in row.get("notes", ""),
        }
        remarks = "\n".join(filter(flaws.get, flaws))
        table.add_row(RunName(row["run"]), *map(str, values), *[remarks] * bool(remarks))
    return table


def convergence_table(steps: Sequence[Step], labels: Mapping[str, str]) -> Table:
    prefix = _CONSERVED * any(step.quantity.startswith(_CONSERVED) for step in steps)
    shown = {prefix + name: label for name, label in labels.items()}
    title = f"Change from the next coarser run; * is over {SIGNIFICANT:g} errors"
    estimator = ESTIMATOR_LABELS["conserved" if prefix else "paper"]
    table = new_table("run", estimator, "change", "order", title=title)
    for step in steps:
        if step.change is not None and step.change_error is not None and step.quantity in shown:
            table.add_row(
                RunName(step.run),
                shown[step.quantity],
                f"{Measurement(step.change, step.change_error)} {'*' if step.significant else ' '}",
                "" if step.order is None else f"{step.order:.1f}",
            )
    return table


def series_table(records: Mapping[str, Row]) -> Table:
    names, title = Binary.headline, "By the conserved estimator, with total errors"
    table = new_table("series", *(QUANTITIES[n].label for n in names), "converged", title=title)
    for series, record in records.items():
        values = (str(Measurement.from_json(record.get(name, {}))) for name in names)
        table.add_row(RunName(series), *values, "yes" if record["converged"] else "no")
    return table


def print_answer(answer: Answer, title: str) -> None:
    out, shown = console(), ("l0", "mdot", "edot")
    out.print(printable(f"{title}, by the conserved estimator"), style="bold")
    runs = new_table("run", *(QUANTITIES[name].label for name in shown))
    for run in answer.runs:
        runs.add_row(run.name, *(str(run.results[name]) for name in shown))
    table = new_table("", "value ± total error", "statistical", "mesh", "box", "order", "unit")
    for name, x in answer.estimates.items():
        if x.value or x.statistical:
            parts = (f"{e:.2g}".replace("inf", "unknown") for e in (x.statistical, x.mesh, x.box))
            value, order = Measurement(x.value, x.error), order_text(x)
            table.add_row(QUANTITIES[name].label, str(value), *parts, order, QUANTITIES[name].unit)
    out.print(table, "", runs, sep="")
    for line in answer.notes:
        out.print(line, soft_wrap=not out.is_terminal)
