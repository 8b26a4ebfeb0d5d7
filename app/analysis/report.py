"""Everything that can be said of one run, for the tables and the JSON of `bbh analyze`."""

from collections.abc import Mapping
from typing import Any

from bbh.analysis.balances import map_balance, wind_balance
from bbh.analysis.encounter import is_encounter, outcome_of
from bbh.analysis.measurement import results_json
from bbh.analysis.published import compare
from bbh.analysis.secular import secular_of
from bbh.store.folder import RunFolder

WHOLE_ENCOUNTER = "An encounter counts from t = 0; --from moves only the means and the budgets."


class Report:
    def __init__(
        self,
        run: RunFolder,
        start: float | None = None,
        stop: float | None = None,
        physical: Mapping[str, Any] | None = None,
    ) -> None:
        """`physical` holds the quantities that a `System` takes."""
        self.run, self.result = run, secular_of(run, start, stop)
        rings = range(len(self.result.eval_radii))
        self.verdicts = [compare(self.result, run.scene, ring) for ring in rings]
        self.maps, self.wind, self.system = map_balance(run), wind_balance(run), None
        if physical:
            from bbh.analysis.physical import System  # astropy takes half a second to import

            self.system = System(run.scene, **physical)
        self.warnings = [*self.result.notes, *(self.system.warnings() if self.system else ())]
        self.encounter = outcome_of(run, stop) if is_encounter(run.scene) else None
        if self.encounter:
            self.warnings = [*dict.fromkeys([*self.encounter.notes, *self.warnings])]
            self.warnings += [WHOLE_ENCOUNTER] * bool(start)

    def as_json(self) -> dict[str, Any]:
        scene, document = self.run.scene, self.result.as_json()
        for part, verdict in zip([document, *document["other_radii"]], self.verdicts, strict=True):
            part["published"] = verdict and verdict.as_json()
        document |= {"run": str(self.run.path), "quality": scene.quality, "notes": self.warnings}
        theories = scene.problem.analytic_mdot()
        checks = {"torque_map": self.maps, "analytic_mdot": theories, "last_snapshot": self.wind}
        document |= {key: check for key, check in checks.items() if check}
        if self.encounter:
            document["encounter"] = self.encounter.as_json()
        if self.system:
            conserved = self.result.conserved
            document["physical"] = {
                **self.system.orbit(),
                **results_json(self.system.convert(self.result.paper)),
                "comoving": results_json(self.system.convert(self.result.comoving)),
                "conserved": results_json(self.system.convert(conserved)) if conserved else None,
            }
        return document
