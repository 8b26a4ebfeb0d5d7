"""The kinds of figure by name, apart from the drawing so that `--help` needs no matplotlib."""

from bbh.scenes.errors import InputError
from bbh.scenes.values import suggestion

KINDS = {
    "density": "density with streamlines at the key phases and three zooms",
    "edge-on": "of a 3D run, the same in a vertical slice through the bodies",
    "column": "of a 3D run, the same for the surface density",
    "apsides": "density at pericentre and apocentre",
    "series": "ṁ and the parts of the torque against time",
    "orbit": "ṁ, torque, Ė, ȧ and d(e²)/dt, compared between runs; or live bodies' paths and orbit",
    "radii": "the same, compared between evaluation radii",
    "maps": "averaged density and torque density in the binary's frame",
    "quadrants": "the torque density summed over quadrants",
    "torques": "the torque's parts, and the gravitational one against radius",
    "spectrum": "the Lomb-Scargle spectrum of ṁ",
    "profile": "a lone accretor's ṁ and forces against radius",
    "cavity": "a circumbinary disc's ṁ, ℓ0, eccentricity and apsis against time",
    "capture": "which encounters are captured, and the energy lost at their first passages",
    "trends": "the results against whatever varies among the runs",
}


def known_kind(kind: str) -> str:
    if kind.lower() not in KINDS:
        hint = suggestion(kind, KINDS)
        raise InputError(f"There is no --kind {kind}.{hint} The kinds: {', '.join(KINDS)}.")
    return kind.lower()
