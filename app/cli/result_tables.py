"""A run's results as tables for people."""

from typing import TYPE_CHECKING

from rich import box
from rich.table import Table

from bbh.analysis.balances import wind_rates
from bbh.analysis.published import Verdict
from bbh.analysis.quantities import ESTIMATOR_LABELS
from bbh.analysis.report import Report
from bbh.analysis.secular import quantities_of
from bbh.cli.terminal import console, printable
from bbh.scenes.orbit import binary_orbit
from bbh.scenes.schema import QUALITIES, Scene

if TYPE_CHECKING:
    from bbh.analysis.physical import System

_DETAILS = {"adot_rate", "e2dot_rate", "l0_crit", "qdot", "spin_torque_1", "spin_torque_2"}


def print_report(report: Report, in_full: bool) -> None:
    out, scene, result = console(), report.run.scene, report.result

    def paragraph(text: str, style: str = "") -> None:
        out.print(printable(text), style=style, soft_wrap=not out.is_terminal)

    paragraph(f"{scene.name} at {scene.quality} quality, in {report.run.path}", "bold")
    start, stop = result.window
    paragraph(f"Means from t = {start:g} to {stop:g}, on rings of radius {result.eval_radii[0]:g}")
    out.print(_results_table(report, in_full))
    if scene.resolution < QUALITIES["standard"]:
        paragraph("This is a preview: for numbers to quote, use --quality standard or paper.")
    elif report.verdicts[0]:
        paragraph(_verdict(report.verdicts[0]))
    if in_full and len(result.eval_radii) > 1:
        out.print()
        out.print(_radii_table(report))
    for line in _checks(report) if in_full or not scene.is_binary else ():
        paragraph(line)
    if report.system:
        out.print()
        paragraph(
            "In physical units, with a separation of {separation_au:.3g} au and a period of "
            "{period_yr:.3g} yr".format(**report.system.orbit())
        )
        out.print(_physical_table(report, report.system))
    for warning in report.warnings:
        paragraph(warning, "yellow")


def _table(first: str, *others: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(first, overflow="fold")
    for header in others:
        if header in ("", "unit"):
            table.add_column(header, overflow="fold")
        else:
            table.add_column(header, justify="right", no_wrap=True)
    return table


def _applies(name: str, scene: Scene) -> bool:
    if name.endswith("_visc"):
        return scene.gas.is_viscous
    return not name.startswith("e2dot") or scene.binary.eccentricity > 0


def _published(verdict: Verdict | None, name: str) -> str:
    if verdict is None or name not in verdict.row.values:
        return ""
    within = None if verdict.preview else verdict.within.get(name)
    mark = {True: "✓", False: "✗", None: " "}[within]
    return f"{verdict.row.values[name]:.2f} {mark}"


def _results_table(report: Report, in_full: bool) -> Table:
    scene, result, verdict = report.run.scene, report.result, report.verdicts[0]
    table = _table("", *ESTIMATOR_LABELS.values(), *["published"] * bool(verdict), "unit")
    for name, quantity in quantities_of(scene).items():
        if _applies(name, scene) and (in_full or name not in _DETAILS):
            ours = str(result.paper[name]), str(result.comoving[name])
            theirs = [_published(verdict, name)] * bool(verdict)
            table.add_row(quantity.label, *ours, *theirs, quantity.unit)
    return table


def _verdict(verdict: Verdict) -> str:
    outcome = "agrees" if verdict.agrees else "does not agree"
    return f"By the paper's estimator, this {outcome} with the published {verdict.row.scene}."


def _radii_table(report: Report) -> Table:
    scene, result = report.run.scene, report.result
    names = ("mdot", "l0", "adot") if scene.is_binary else ("mdot", "force")
    table = _table("ring", "", *(quantities_of(scene)[name].label for name in names))
    for index, (radius, verdict) in enumerate(zip(result.eval_radii, report.verdicts, strict=True)):
        for estimator, label in ESTIMATOR_LABELS.items():
            values = (str(result.at(estimator, index)[name]) for name in names)
            table.add_row(f"{radius:.4g}" if estimator == "paper" else "", label, *values)
        if verdict:
            label = f"published, {verdict.row.eval_radius:g}"
            table.add_row("", label, *(_published(verdict, name) for name in names))
    return table


def _checks(report: Report) -> list[str]:
    scene, lines = report.run.scene, [""]
    if scene.is_binary and (frequency := report.result.dominant_frequency):
        lines.append(
            f"Dominant frequency of ṁ: {frequency:.3f} Ω_b, "
            f"where 2Ω′_b = {2 * binary_orbit(scene).apparent_frequency:.3f} Ω_b."
        )
    if maps := report.maps:
        lines.append(
            f"Gravity torque from t = {maps.window[0]:.4g} to {maps.window[1]:.4g}: "
            f"{maps.map_integral:.4f} by the map, {maps.series_mean:.4f} by the series."
        )
    if not scene.is_binary:
        lines.append(
            "Analytic ṁ: Bondi {bondi:.4g}, Hoyle-Lyttleton {hoyle_lyttleton:.4g}, "
            "BHL {bhl:.4g}.".format(**wind_rates(report.run))
        )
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

    table = _table("", *ESTIMATOR_LABELS.values())
    columns = system.convert(report.result.paper), system.convert(report.result.comoving)
    for name, label in LABELS.items():
        if any(name in column for column in columns):
            table.add_row(label, *(c[name].scientific() if name in c else "never" for c in columns))
    return table
