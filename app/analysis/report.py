"""Everything that can be said of one run, for the tables and the JSON of `bbh analyze`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from bbh.analysis.balances import MapBalance, WindBalance, map_balance, wind_balance
from bbh.analysis.measurement import results_json
from bbh.analysis.published import Verdict, compare
from bbh.analysis.secular import Secular, secular_of
from bbh.store.folder import RunFolder

if TYPE_CHECKING:
    from bbh.analysis.physical import System


@dataclass(frozen=True)
class Report:
    run: RunFolder
    result: Secular
    verdicts: list[Verdict | None]
    """For each evaluation radius."""
    maps: MapBalance | None
    wind: WindBalance | None
    system: "System | None"

    @property
    def warnings(self) -> list[str]:
        return [*self.result.notes, *(self.system.warnings() if self.system else ())]

    def as_json(self) -> dict[str, Any]:
        scene, document = self.run.scene, self.result.as_json()
        for part, verdict in zip([document, *document["other_radii"]], self.verdicts, strict=True):
            part["published"] = verdict and verdict.as_json()
        document |= {"run": str(self.run.path), "quality": scene.quality, "notes": self.warnings}
        if self.maps:
            document["torque_map"] = asdict(self.maps)
        if theories := scene.problem.analytic_mdot():
            document["analytic_mdot"] = theories
        if self.wind:
            document["last_snapshot"] = asdict(self.wind)
        if self.system:
            conserved = self.result.conserved
            document["physical"] = {
                **self.system.orbit(),
                **results_json(self.system.convert(self.result.paper)),
                "comoving": results_json(self.system.convert(self.result.comoving)),
                "conserved": results_json(self.system.convert(conserved)) if conserved else None,
            }
        return document


def report_on(
    run: RunFolder,
    start: float | None = None,
    stop: float | None = None,
    physical: Mapping[str, Any] | None = None,
) -> Report:
    """`physical` holds the quantities that a `System` takes."""
    system = None
    if physical:
        from bbh.analysis.physical import System  # astropy takes half a second to import

        system = System(run.scene, **physical)
    result = secular_of(run, start, stop)
    verdicts = [compare(result, run.scene, index) for index in range(len(result.eval_radii))]
    return Report(run, result, verdicts, map_balance(run), wind_balance(run), system)
