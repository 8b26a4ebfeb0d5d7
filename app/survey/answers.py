"""What a user gives a ladder and reads from it: the tolerance, and a result in `converge.json`."""

from collections.abc import Mapping

from bbh.analysis.measurement import Measurement
from bbh.scenes.values import read_number


def read_tolerance(value: object) -> float:
    """Raises `ValueError` with the cause alone."""
    if (tolerance := read_number(value)) <= 0:
        raise ValueError("is not above 0")
    return tolerance


def with_whole_error(whole: Mapping[str, float | None]) -> str:
    if (value := whole["value"]) is None:
        return "undefined"
    return f"{value:.3g} ± ?" if whole["error"] is None else str(Measurement(value, whole["error"]))
