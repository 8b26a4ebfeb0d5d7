"""Spans of wall time as people type and read them."""

import math
import re

from bbh.scenes.errors import InputError

_SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1}
_NUMBER = r"(\d+\.?\d*|\.\d+)"
_PART = re.compile(rf"{_NUMBER}(d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?)")
_CLOCK = re.compile(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)")


def parse_duration(text: str, what: str, bare_unit: str = "s") -> float:
    """Seconds from `2h`, `1h30m`, `90 min`, `02:00:00`, `1-12:00:00` or a bare number."""
    typed = "".join(text.lower().split())
    if re.fullmatch(_NUMBER, typed):
        typed += bare_unit
    seconds = 0.0
    if clock := _CLOCK.fullmatch(typed):
        parts = zip(clock.groups("0"), _SECONDS.values(), strict=True)
        seconds = sum(float(count) * unit for count, unit in parts)
    elif not _PART.sub("", typed):
        seconds = sum(float(count) * _SECONDS[unit[0]] for count, unit in _PART.findall(typed))
    if not 0 < seconds < math.inf:
        raise InputError(f"{what} {text!r} is not a length of time. Write 2h, 1h30m or 02:00:00.")
    return seconds


def format_duration(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"
