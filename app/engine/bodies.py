"""Where the bodies are during a root step, and what the gas then does to them.

Live bodies are predicted across the step with the last step's forces. Once the gas has stepped,
they take the step again with just the mass and momentum that it lost to them.
"""

import math
from dataclasses import replace

import numpy as np

from bbh.engine.trajectory import Trajectory, kinematics
from bbh.scenes import pair
from bbh.scenes.cost import MAX_ANGLE
from bbh.scenes.setup import BodyStates, Floats, Kinematics, Live, Setup
from bbh.store.contents import Gains, LiveState

AIMED_MISS, MAX_MISS = 0.01, 0.2
"""How far a prediction should and may end from the corrected place, in finest cells."""
MEMORY = 0.25
"""A step that is shorter than this share of the usual one only partly renews the forces."""


class LiveBodies:
    def __init__(self, setup: Setup, live: Live, state: LiveState) -> None:
        self.setup, self.live, self.state = setup, live, state
        self.passages: list[tuple[float, float]] = []
        """The times and distances of those in the last root step."""
        self._ambient = _ambient_density(setup)
        self._predicted: Trajectory | None = None
        self._span = 0.0

    def longest_step(self) -> float:
        """The pair turns little in a step, so that a steady force can stand for the real one."""
        bodies, longest = self.state.bodies, self.state.max_step
        if len(bodies.mass) == 2:
            # The gas cannot tell how near they come inside their sinks.
            mass, r = bodies.mass.sum(), float(pair.separation(bodies))
            resolved = max(r, min(body.sink_radius for body in self.setup.bodies))
            infall = 2 * mass * (1 / max(r, 1e-300) - 1 / resolved)
            speed_squared = max(abs(pair.relative(bodies.velocity)) ** 2 - infall, mass / resolved)
            longest = min(longest, MAX_ANGLE * resolved / math.sqrt(speed_squared))
        return longest

    def predict(self, time: float, span: float) -> None:
        state, self._span, self._predicted = self.state, span, None
        if time >= self.live.release:
            self._predicted = Trajectory(
                self.setup, self.live, state.bodies, state.gains, time, span, is_dense=True
            )

    def _states(self, times: Floats) -> BodyStates:
        return self._predicted.states(times) if self._predicted else self.setup.bodies_at(times)

    def at(self, times: Floats) -> Kinematics:
        if self._predicted is None:
            return self.setup.motion.at(times)
        return kinematics(self._predicted.states(times), self.setup.frame.omega)

    def masses_after(self, elapsed: float) -> Floats:
        growth = self.live.retention * self.state.gains.mass if self._predicted else 0.0
        return self.state.bodies.mass + elapsed * growth

    def correct(self, time: float, dt: float, integrals: dict[str, Floats]) -> bool:
        """Takes the step, and adds to its `integrals`; or returns False, if it was too long."""
        state, predicted = self.state, self._states(time + dt * np.array([0.5, 1]))
        mass, place = predicted.mass[0], predicted.position[0]
        ambient = dt * self._ambient * mass[:, None] * _pull_of_box(self.setup, place)
        taken = integrals["force_sink"] + integrals["advected"] + integrals["force_pull"] - ambient
        weight = self.live.gas_weight / dt
        gains = Gains(weight * integrals["mdot_removed"], weight * taken)

        end, passages, miss = BodyStates(*(x[1] for x in predicted)), [], 0.0
        if self._predicted:
            path = Trajectory(self.setup, self.live, state.bodies, gains, time, dt)
            miss = abs(path.end.position - end.position).max() / self.setup.mesh.finest_spacing
            end, passages = path.end, path.passages
        if miss > MAX_MISS:
            return False

        share = min(dt / (MEMORY * self._span), 1)
        self.passages, self.state = (
            passages,
            replace(
                state,
                bodies=end,
                gains=Gains(
                    *(a + share * (b - a) for a, b in zip(state.gains, gains, strict=True))
                ),
                max_step=dt * (AIMED_MISS / miss) ** (1 / 3) if miss and share == 1 else math.inf,
                closest=min([state.closest, *(distance for _, distance in passages)]),
            ),
        )
        integrals["force_ambient"] = ambient
        if len(mass) == 2:
            _centre_torques(integrals, pair.centre_of_mass(mass, place))
        return True


def _centre_torques(integrals: dict[str, Floats], centre: Floats) -> None:
    """The kernels take torques about the origin, from which a live pair drifts away."""
    for name in [name for name in integrals if name.startswith("torque_")]:
        force = integrals[name.replace("torque", "force")].sum(axis=-2)
        integrals[name] = integrals[name] - (centre[0] * force[..., 1] - centre[1] * force[..., 0])


def _ambient_density(setup: Setup) -> float:
    """Of the gas that goes on beyond the box. A periodic box has none."""
    if {*setup.boundaries.x, *setup.boundaries.y} == {"periodic"}:
        return 0.0
    density = setup.relative_fields(setup.far or setup.wind, *setup.mesh.cell_centres(0, (0, 0)))[0]
    return float(min(density[..., [0, -1], :].min(), density[..., [0, -1]].min()))


def _pull_of_box(setup: Setup, positions: Floats) -> Floats:
    """The acceleration of each body by a unit of density that fills the box, layer by layer."""
    mesh, softening = setup.mesh, np.array([body.softening for body in setup.bodies])
    walls = np.array([mesh.origin, mesh.origin + mesh.size])[:, None] - positions
    heights, columns = np.zeros(1), np.ones(1)
    if layers := mesh.layers(0):
        heights = (np.arange(layers) + 0.5) * mesh.root_spacing
        columns = 2 * mesh.root_spacing * setup.atmosphere.weights(mesh.root_spacing, layers)
    across = np.hypot(np.hypot(walls, softening[:, None])[..., None], heights)
    ends = walls[:, :, ::-1, None]
    potentials = np.arcsinh(ends[1] / across) - np.arcsinh(ends[0] / across)
    return (potentials[0] - potentials[1]) @ columns
