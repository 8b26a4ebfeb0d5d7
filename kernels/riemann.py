"""Riemann solvers for γ-law and isothermal gas, free of branches so that they run on packs.

States are primitive and turned to the face: density, normal velocity u, tangential velocity v,
pressure. Fluxes are of mass, normal and tangential momentum, and energy.
"""

import taichi as ti

from bbh.kernels.eos import conserved, sound_speed, total_energy
from bbh.kernels.memory import Box
from bbh.kernels.packs import (
    Pack,
    Quad,
    assign,
    count,
    either,
    inline,
    least,
    magnitude,
    most,
    square,
    traced,
)


@traced
def exact_flux(state: Quad, carried: Quad) -> Quad:
    """The flux of one state, given in primitive and in conserved form."""
    _, u, _, pressure = state
    return [carried[1], carried[1] * u + pressure, carried[2] * u, (carried[3] + pressure) * u]


@traced
def larger_sound_speed(box: Box, left: Quad, right: Quad) -> Pack:
    if box.build.isothermal:
        return sound_speed(box, left)
    warmest = most(left[3] * right[0], right[3] * left[0]) / (left[0] * right[0])
    return ti.sqrt(box.gamma * warmest)


@traced
def wave_speeds(left: Quad, right: Quad, sound: Pack) -> list[Pack]:
    """Bounds on the slowest and the fastest wave, wide enough to keep the gas positive."""
    return [least(left[1], right[1]) - sound, most(left[1], right[1]) + sound]


@inline
def hlle(box: Box, left: Quad, right: Quad, sound: Pack) -> Quad:
    """One state between the two waves. It also serves isothermal gas."""
    slowest, fastest = wave_speeds(left, right, sound)
    slowest, fastest = least(slowest, 0.0), most(fastest, 0.0)
    share = fastest / (fastest - slowest)
    state_l, state_r = conserved(box, left), conserved(box, right)
    flux_l, flux_r = exact_flux(left, state_l), exact_flux(right, state_r)
    return [
        flux_r[k] + share * (flux_l[k] - flux_r[k] + slowest * (state_r[k] - state_l[k]))
        for k in ti.static(range(4))
    ]


@inline
def hllc(box: Box, left: Quad, right: Quad, sound: Pack) -> Quad:
    """HLL with the contact restored; only the side upwind of the contact is evaluated."""
    slowest, fastest = wave_speeds(left, right, sound)
    sweep_l, sweep_r = left[0] * (slowest - left[1]), right[0] * (fastest - right[1])
    # The contact moves at thrust / swept. Keeping both lets the two divisions overlap.
    thrust = (left[3] - right[3]) + (sweep_r * right[1] - sweep_l * left[1])
    swept = sweep_r - sweep_l

    from_left = thrust > 0
    upwind = either(from_left, left, right)
    density, u, v, pressure = upwind
    # A wave that runs the same way as the contact has not crossed the face, and adds nothing.
    wave = ti.select(from_left, least(slowest, 0.0), most(fastest, 1e-20))
    weight = wave * (thrust - u * swept) / (wave * swept - thrust)
    carrier = u + weight
    mass = density * carrier
    push = weight * ti.select(from_left, sweep_l, sweep_r)
    energy = (total_energy(box, upwind) + pressure) * carrier + push * (thrust / swept)
    return [mass, mass * u + pressure + push, mass * v, energy]


@inline
def roe(box: Box, left: Quad, right: Quad, slowest_wave: Pack) -> Quad:
    """Roe's solver, with HLLE where its inner states are not physical. It serves both gases.

    No wave is damped as if slower than `slowest_wave`: the H-correction.
    """
    state_l, state_r = conserved(box, left), conserved(box, right)
    density = ti.sqrt(left[0] * right[0])
    share = left[0] / (left[0] + density)
    u, v = right[1] + share * (left[1] - right[1]), right[2] + share * (left[2] - right[2])
    jump = [right[k] - left[k] for k in ti.static(range(4))]
    heat_l, heat_r = left[3] / left[0], right[3] / right[0]
    # This form of (γ − 1)(H − u²/2) does not cancel in cold gas or as γ nears 1.
    stirring = 0.5 * (box.gamma - 1) * share * (1 - share) * (square(jump[1]) + square(jump[2]))
    sound_squared = box.gamma * (heat_r + share * (heat_l - heat_r)) + stirring
    sound = ti.sqrt(sound_squared)
    softness = 1 / sound_squared

    backward = 0.5 * softness * (jump[3] - density * sound * jump[1])
    forward = 0.5 * softness * (jump[3] + density * sound * jump[1])
    is_sound = (left[0] + backward > 0) & (right[0] - forward > 0)
    is_sound &= (left[3] + sound_squared * backward > 0) & (right[3] - sound_squared * forward > 0)

    drift = most(magnitude(u), slowest_wave)
    backward *= most(magnitude(u - sound), slowest_wave)
    forward *= most(magnitude(u + sound), slowest_wave)
    shear = drift * density * jump[2]
    mass = backward + forward + drift * (jump[0] - softness * jump[3])
    normal = sound * (forward - backward)
    energy = 0.5 * (u * u + v * v) * mass + u * normal + v * shear
    if ti.static(not box.build.isothermal):
        energy += (backward + forward) * sound_squared * (1 / (box.gamma - 1))
    damping = [mass, u * mass + normal, v * mass + shear, energy]

    flux_l, flux_r = exact_flux(left, state_l), exact_flux(right, state_r)
    flux = [0.5 * (flux_l[k] + flux_r[k] - damping[k]) for k in ti.static(range(4))]
    if count(is_sound) < box.build.lanes:
        fallback = hlle(box, left, right, larger_sound_speed(box, left, right))
        assign(flux, either(is_sound, flux, fallback))
    return flux


@inline
def isothermal_hllc(box: Box, left: Quad, right: Quad, sound: Pack) -> Quad:
    """Two sound waves, and a shear layer that the mass flux carries between them."""
    slowest, fastest = wave_speeds(left, right, sound)
    slowest, fastest = least(slowest, 0.0), most(fastest, 0.0)
    share = fastest / (fastest - slowest)
    from_left = share * left[0] * (left[1] - slowest)
    from_right = (1 - share) * right[0] * (right[1] - fastest)
    mass = from_left + from_right
    pressure = box.sound_squared * (right[0] + share * (left[0] - right[0]))
    momentum = from_left * left[1] + from_right * right[1] + pressure
    return [mass, momentum, mass * ti.select(mass > 0, left[2], right[2]), 0 * mass]


@traced
def turned(values: Quad, axis: int) -> Quad:
    """Puts the component along `axis` first, or back again."""
    return [values[0], values[1 + axis], values[2 - axis], values[3]]


@traced
def face_flux(box: Box, left: Quad, right: Quad, axis: int, solver: str, bound: Pack) -> Quad:
    """The flux through a face across `axis`, from states and to fluxes in the box's axes.

    `bound` is the H-correction's speed for Roe's solver, and the larger sound speed for the others.
    """
    solvers = {"roe": roe, "hlle": hlle, "hllc": isothermal_hllc if box.build.isothermal else hllc}
    return turned(solvers[solver](box, turned(left, axis), turned(right, axis), bound), axis)
