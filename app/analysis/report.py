"""Everything that can be said of one run, for the tables and the JSON of `bbh analyze`."""

from collections.abc import Mapping
from typing import Any

from bbh.analysis.balances import map_balance, wind_balance
from bbh.analysis.encounter import is_encounter, outcome_of
from bbh.analysis.measurement import results_json
from bbh.analysis.published import compare
from bbh.analysis.secular import fastest_rate, secular_of
from bbh.scenes.validity import remarks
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
        self.encounter = outcome_of(run, stop) if is_encounter(run.scene) else None
        self.warnings, self.remarks = [*self.result.notes], [*self.result.remarks]
        self.physical_encounter: dict[str, Any] | None = None
        if self.encounter:
            self.warnings = [*dict.fromkeys([*self.encounter.notes, *self.warnings])]
            self.warnings += [WHOLE_ENCOUNTER] * bool(start)
        if not physical:
            return
        from bbh.analysis.physical import EncounterSystem, System  # astropy takes half a second

        if self.encounter:
            system = EncounterSystem(run.scene, **physical)
            self.physical_encounter = system.convert(self.encounter)
            self.warnings += system.warnings(self.encounter)
        else:
            self.system = System(run.scene, **physical)
            self.warnings += self.system.warnings()
            rate = fastest_rate(self.result.leading)
            self.remarks = remarks(run.scene, rate, self.system.gas_mass)

    def as_json(self) -> dict[str, Any]:
        scene, document = self.run.scene, self.result.as_json()
        for part, verdict in zip([document, *document["other_radii"]], self.verdicts, strict=True):
            part["published"] = verdict and verdict.as_json()
        document |= {"run": str(self.run.path), "quality": scene.quality, "notes": self.warnings}
        document["remarks"] = self.remarks
        theories = scene.problem.analytic_mdot()
        checks = {"torque_map": self.maps, "analytic_mdot": theories, "last_snapshot": self.wind}
        document |= {key: check for key, check in checks.items() if check}
        if self.encounter:
            document["encounter"] = self.encounter.as_json()
        if self.physical_encounter:
            document["physical"] = self.physical_encounter
        if self.system:
            conserved = self.result.conserved
            document["physical"] = {
                **self.system.orbit(),
                **results_json(self.system.convert(self.result.paper)),
                "comoving": results_json(self.system.convert(self.result.comoving)),
                "conserved": results_json(self.system.convert(conserved)) if conserved else None,
            }
        return document
