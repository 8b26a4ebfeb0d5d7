"""A run's results as tables for people."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from rich import box
from rich.table import Table

from bbh.analysis.budgets import Budget
from bbh.analysis.published import Verdict
from bbh.analysis.rates import ESTIMATOR_LABELS
from bbh.analysis.report import Report
from bbh.cli.terminal import console, printable
from bbh.scenes.schema import QUALITIES
from bbh.store.contents import BUDGET_TERMS

if TYPE_CHECKING:
    from bbh.analysis.physical import System

_THEORIES = {"bondi": "Bondi", "hoyle_lyttleton": "Hoyle-Lyttleton", "bhl": "BHL"}


def print_report(report: Report, in_full: bool) -> None:
    out, scene, result = console(), report.run.scene, report.result

    def paragraph(text: str, style: str = "") -> None:
        out.print(printable(text), style=style, soft_wrap=not out.is_terminal)

    paragraph(f"{scene.name} at {scene.quality} quality, in {report.run.path}", "bold")
    for warning in result.health.warnings:
        paragraph(warning, "bold red" if result.health.has_failed else "yellow")
    start, stop = result.window
    ring = f"; the ring has radius {result.eval_radii[0]:g}" * bool(result.eval_radii[0])
    paragraph(f"Means from t = {start:g} to {stop:g}{ring}")
    out.print(_results_table(report, in_full))
    for line in () if result.health.has_failed else _standing(report):
        paragraph(line)
    if result.budgets:
        paragraph(_left_over(result.budgets))
    if in_full and result.budgets:
        out.print()
        out.print(_budget_table(result.budgets))
    if in_full and len(result.eval_radii) > 1:
        out.print()
        out.print(_radii_table(report))
    for line in _checks(report) if in_full or report.wind else ():
        paragraph(line)
    if report.system:
        out.print()
        paragraph(
            "In physical units, with a separation of {separation_au:.3g} au and a period of "
            "{period_yr:.3g} yr".format(**report.system.orbit())
        )
        out.print(_physical_table(report, report.system))
    for warning in report.warnings:
        if warning not in result.health.warnings:
            paragraph(warning, "yellow")
    if result.health.has_failed:  # the first warning may have scrolled away
        paragraph(f"These numbers are from a run that {result.health.mark}.", "bold red")


def new_table(first: str, *others: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(first, overflow="fold")
    for header in others:
        if header in ("", "unit"):
            table.add_column(header, overflow="fold")
        else:
            table.add_column(header, justify="right", no_wrap=True)
    return table


def _published(verdict: Verdict | None, name: str) -> str:
    if verdict is None or name not in verdict.row.values:
        return ""
    within = None if verdict.preview else verdict.within.get(name)
    mark = {True: "✓", False: "✗", None: " "}[within]
    return f"{verdict.row.values[name]:.2f} {mark}"


def _results_table(report: Report, in_full: bool) -> Table:
    result, verdict = report.result, report.verdicts[0]
    table = new_table("", *result.headings, *["published"] * bool(verdict), "unit")
    for name, quantity in result.quantities.items():
        if any(ours := result.cells(name)) and (in_full or not quantity.is_detail):
            theirs = [_published(verdict, name)] * bool(verdict)
            table.add_row(quantity.label, *ours, *theirs, quantity.unit)
    return table


def _standing(report: Report) -> list[str]:
    """How far the numbers can be trusted."""
    more = " `bbh converge` adds those of the mesh and the box." * ("l0" in report.result.leading)
    lines = [f"The errors are statistical only.{more}"]
    if report.run.scene.resolution < QUALITIES["standard"]:
        lines.append("This is a preview: for numbers to quote, use --quality standard or paper.")
    elif verdict := report.verdicts[0]:
        outcome = "agrees" if verdict.agrees else "does not agree"
        lines.append(
            f"By the paper's estimator, this {outcome} with the published {verdict.row.scene}."
        )
    return lines


def _left_over(budgets: Mapping[str, Budget]) -> str:
    shares = [f"{b.left_over:.4%} of the {name}" for name, b in budgets.items() if b.scale]
    if not shares:
        return "The sinks took nothing, so the budgets have no scale."
    return f"The budgets leave {' and '.join(shares)} unexplained."


def _budget_table(budgets: Mapping[str, Budget]) -> Table:
    table = new_table("the gas gains, per time", "mass", "x momentum", "y momentum")
    change, *causes = BUDGET_TERMS
    terms = {
        t: np.append(budgets["mass"].terms[t], budgets["momentum"].terms[t]) for t in BUDGET_TERMS
    }
    rows = {f"from {cause}": terms[cause] for cause in causes} | {"in all, measured": terms[change]}
    rows["left over"] = terms[change] - sum(terms[cause] for cause in causes)
    for label, values in rows.items():
        table.add_row(label, *(f"{value:z.6f}" for value in values))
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
            table.add_row("", label, *(_published(verdict, name) for name in names))
    return table


def _checks(report: Report) -> list[str]:
    scene, lines = report.run.scene, [""]
    if steps := report.result.health.status.counts.get("root_steps"):
        lines.append(f"In {steps:,} steps: {report.result.health.tally}.")
    if (orbit := scene.problem.orbit) and (frequency := report.result.dominant_frequency):
        lines.append(
            f"Dominant frequency of ṁ: {frequency:.3f} Ω_b, "
            f"where 2Ω′_b = {2 * orbit.apparent_frequency:.3f} Ω_b."
        )
    if maps := report.maps:
        lines.append(
            f"Gravity torque outside the rings, t = {maps.window[0]:.4g} to {maps.window[1]:.4g}: "
            f"{maps.map_integral:.4f} by the map, {maps.series_mean:.4f} by the series."
        )
    if theories := scene.problem.analytic_mdot():
        rates = (f"{_THEORIES.get(name, name)} {rate:.4g}" for name, rate in theories.items())
        lines.append(f"Analytic ṁ: {', '.join(rates)}.")
    if wind := report.wind:
        lines += [
            f"At t = {wind.time:g}, on rings from r = {wind.radii[0]:.3g} to {wind.radii[1]:.3g}:",
            f"  ṁ = {wind.mdot:.4g}, and varies by {wind.mdot_spread:.1%};",
            f"  the force is {wind.force:.4g} and the outer boundary's {wind.force_out:.4g}; "
            f"they cancel within {wind.imbalance:.1%}.",
        ]
    return lines


def _physical_table(report: Report, system: "System") -> Table:
    from bbh.analysis.physical import LABELS

    shown = report.result.shown
    table = new_table("", *(ESTIMATOR_LABELS[estimator] for estimator in shown))
    columns = [system.convert(report.result.at(estimator)) for estimator in shown]
    for name, label in LABELS.items():
        if any(name in column for column in columns):
            table.add_row(label, *(c[name].scientific() if name in c else "never" for c in columns))
    return table
