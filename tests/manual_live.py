"""The tables of docs/live.md, from the rows that `live_checks.py` printed."""

from manual_convergence import Table, rows_by

CASES = {"light": ("0.02", "0.25"), "heavy": ("0.1", "0.25"), "small sinks": ("0.02", "0.06")}


def _case(name: str) -> dict[str, dict[str, str]]:
    return {row["quantity"]: row for row in rows_by("live", "case")[name,]}


def beside_athena() -> Table:
    yield ["`disc.mass`", "Sinks' radius", "First passage, at t", "Its distance", "E_J", "Mass"]
    for name, keys in CASES.items():
        yield [*keys, *(f"{float(x['bbh']):.3f} ({x['reference']})" for x in _case(name).values())]


def beside_the_prescribed_orbit() -> Table:
    yield ["Orbit", "Mean e", "d(ln a)/dt", "d(e²)/dt"]
    names = [case for (case,) in rows_by("live", "case") if case.startswith("release")]
    mean, *rates = _case(names[0]).values()
    held = (f"{float(x['reference']):.2f} ± {float(x['reference_error']):.2f}" for x in rates)
    yield ["prescribed", mean["reference"], *held]
    for name in names:
        values = (f"{float(row['bbh']):.2f}" for row in _case(name).values())
        yield [f"live from t = {name.split()[1]}", *values]
