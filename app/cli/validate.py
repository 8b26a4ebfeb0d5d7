"""`bbh validate`: the solver against theory, on the user's own back end."""

import typer

from bbh.cli.options import AsJson, Backend, Precision
from bbh.cli.terminal import FAILED, note, print_json, say


def validate(backend: Backend = None, precision: Precision = None, as_json: AsJson = False) -> None:
    """Run the analytic checks, and print each error beside its tolerance."""
    from bbh.checks.rig import Rig
    from bbh.checks.suite import CHECKS
    from bbh.engine.runtime import choose_runtime

    runtime = choose_runtime(backend or "auto", precision or "f32", threads=1)
    rig, results = Rig(runtime), []
    note(
        f"{len(CHECKS)} checks on {runtime.backend}, {runtime.lanes} × {runtime.precision}. "
        "The first time, three sets of kernels have to compile."
    )
    if not as_json:
        say(f"{'check':<50} {'error':>8} {'tolerance':>10}")
    for check in CHECKS:
        error, tolerance = float(check.measure(rig)), check.tolerance(rig)
        passed = error <= tolerance
        results.append(
            {"name": check.name, "error": error, "tolerance": tolerance, "passed": passed}
        )
        if not as_json:
            say(
                f"{check.name:<50} {error:>8.2g} {tolerance:>10.2g}  {'ok' if passed else 'FAILED'}"
            )
    failed = [str(result["name"]) for result in results if not result["passed"]]
    if as_json:
        where = {"backend": runtime.backend, "precision": runtime.precision, "lanes": runtime.lanes}
        print_json(where | {"passed": not failed, "checks": results})
    if failed:
        note(f"Do not trust this back end here. It failed: {'; '.join(failed)}.")
        raise typer.Exit(FAILED)
