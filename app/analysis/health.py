"""Whether a run failed or was patched up, in the words that every reader of it uses."""

from dataclasses import dataclass
from typing import Any

from bbh.store.status import Status

ROUTINE = {
    "floors": ("cells floored", 2000, 5e-3, "cell_steps"),
    "first_order_fixes": ("cells redone at first order", 20_000, 2e-2, "cell_steps"),
    "redone_steps": ("steps redone for stability", 50, 0.25, "root_steps"),
}
"""A healthy run needs a number of each repair as its sinks open, and then a share of a count.

A lone accretor sets the shares: at Mach 8 it floors 0.4% of its cell-steps, a binary 10⁻⁶.
"""


@dataclass(frozen=True)
class Health:
    status: Status

    @property
    def has_failed(self) -> bool:
        return self.status.state == "failed"

    @property
    def repairs(self) -> str:
        """Those beyond the routine. No step of a healthy run is ever non-finite."""
        counts, found = self.status.counts, []
        if halved := counts.get("halved_steps"):
            found.append(f"{halved:,} non-finite step{'s' * (halved > 1)} redone at half length")
        for name, (words, at_first, share, total) in ROUTINE.items():
            if counts.get(name, 0) > at_first + share * counts.get(total, 0):
                found.append(f"{counts[name]:,} {words}")
        return ", ".join(found)

    @property
    def tally(self) -> str:
        """Every repair, routine or not."""
        counts = self.status.counts
        routine = (f"{counts.get(name, 0):,} {words}" for name, (words, *_) in ROUTINE.items())
        return ", ".join([*routine, f"{counts.get('halved_steps', 0):,} non-finite"])

    @property
    def mark(self) -> str:
        """A few words to stand beside the run's name; none for a healthy run."""
        if self.status.state in ("failed", "interrupted"):
            return f"{self.status.state} at t = {self.status.time:.4g}"
        return "patched up" if self.repairs else ""

    @property
    def warnings(self) -> list[str]:
        status, found = self.status, []
        where = f"at t = {status.time:.4g} of {status.end:g}"
        if self.has_failed:
            found.append(f"The run FAILED {where}, so this is no result. {status.reason}".strip())
        elif status.state == "interrupted":
            found.append(f"The run was interrupted {where}; `bbh resume` goes on.")
        if self.repairs:
            found.append(f"The run was patched up: {self.repairs}. Check its series and its flow.")
        return found

    def as_json(self) -> dict[str, Any]:
        return {
            "state": self.status.state,
            "failure": self.status.reason if self.has_failed else None,
            "patched_up": bool(self.repairs),
            "counts": self.status.counts,
        }
