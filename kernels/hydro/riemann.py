"""Riemann solvers for γ-law and isothermal gas, free of branches so that they run on packs.

States are primitive and rotated to the face: density, normal velocity u, tangential velocities,
pressure. Fluxes are of mass, normal and tangential momentum, and any energy. Names and equation
numbers follow Toro (2009), Riemann Solvers and Numerical Methods for Fluid Dynamics.
"""

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.hydro.eos import pressure_of, sound_speed, to_conserved, total_energy, vector_of
from bbh.kernels.lang.packs import Pack, State, absolute, count, maximum, minimum, square, where
from bbh.kernels.lang.tracing import assign, inline, traced


@traced
def flux_of(mass: Pack, normal_momentum: Pack, upwind: State, *energy: Pack) -> State:
    """The tangential momentum goes with the mass."""
    return [mass, normal_momentum, *(mass * v for v in upwind[2:-1]), *energy]


@traced
def exact_flux(state: State, conserved: State) -> State:
    """The flux of one state, given in primitive and in conserved form."""
    _, u, *tangential, pressure = state
    mass, *carried = conserved[1 : 2 + len(tangential)]
    energy = [(total + pressure) * u for total in conserved[2 + len(tangential) :]]
    return [mass, mass * u + pressure, *(momentum * u for momentum in carried), *energy]


@traced
def max_sound_speed(ctx: Context, left: State, right: State) -> Pack:
    if ctx.build.isothermal:
        return sound_speed(ctx, left)
    warmest = maximum(left[-1] * right[0], right[-1] * left[0]) / (left[0] * right[0])
    return ti.sqrt(ctx.gamma * warmest)


@traced
def wave_speeds(left: State, right: State, sound: Pack) -> list[Pack]:
    """S_L and S_R: Davis's bounds (10.48), widened to the larger sound speed on both sides."""
    return [minimum(left[1], right[1]) - sound, maximum(left[1], right[1]) + sound]


@inline
def hlle(ctx: Context, left: State, right: State, sound: Pack) -> State:
    """One state between the two waves (10.21). It also serves isothermal gas."""
    s_left, s_right = wave_speeds(left, right, sound)
    s_left, s_right = minimum(s_left, 0.0), maximum(s_right, 0.0)
    share = s_right / (s_right - s_left)
    state_l, state_r = to_conserved(ctx, left), to_conserved(ctx, right)
    flux_l, flux_r = exact_flux(left, state_l), exact_flux(right, state_r)
    return [
        flux_r[k] + share * (flux_l[k] - flux_r[k] + s_left * (state_r[k] - state_l[k]))
        for k in ti.static(range(ctx.build.variables))
    ]


@inline
def hllc(ctx: Context, left: State, right: State, sound: Pack) -> State:
    """HLL with the contact restored (section 10.4); only the side K upwind of it is evaluated."""
    s_left, s_right = wave_speeds(left, right, sound)
    mass_flux_l, mass_flux_r = left[0] * (s_left - left[1]), right[0] * (s_right - right[1])
    # The contact's speed S* (10.37) is kept as a fraction, which lets the two divisions overlap.
    s_star_top = (left[-1] - right[-1]) + (mass_flux_r * right[1] - mass_flux_l * left[1])
    s_star_bottom = mass_flux_r - mass_flux_l

    from_left = s_star_top > 0
    upwind = where(from_left, left, right)
    density, u, pressure = upwind[0], upwind[1], upwind[-1]
    # A wave that runs the same way as the contact has not crossed the face, and adds nothing.
    s_k = ti.select(from_left, minimum(s_left, 0.0), maximum(s_right, 1e-20))
    # F*_K = F_K + S_K (U*_K − U_K) (10.38), where S_K (ρ*_K − ρ_K) = ρ_K compression.
    compression = s_k * (s_star_top - u * s_star_bottom) / (s_k * s_star_bottom - s_star_top)
    mass_speed = u + compression
    mass = density * mass_speed
    momentum_jump = compression * ti.select(from_left, mass_flux_l, mass_flux_r)
    energy = (total_energy(ctx, upwind) + pressure) * mass_speed
    energy += momentum_jump * (s_star_top / s_star_bottom)
    return flux_of(mass, mass * u + pressure + momentum_jump, upwind, energy)


@inline
def roe(ctx: Context, left: State, right: State, slowest_wave: Pack) -> State:
    """Roe's solver (section 11.2) in 2D, with HLLE where its inner states are not physical.

    No wave is damped as if slower than `slowest_wave`: the H-correction of Sanders et al. (1998).
    """
    state_l, state_r = to_conserved(ctx, left), to_conserved(ctx, right)
    density = ti.sqrt(left[0] * right[0])
    share = left[0] / (left[0] + density)
    u, v = right[1] + share * (left[1] - right[1]), right[2] + share * (left[2] - right[2])
    jump = [right[k] - left[k] for k in ti.static(range(4))]
    p_over_rho_l, p_over_rho_r = left[3] / left[0], right[3] / right[0]
    # This form of (γ − 1)(H − u²/2) does not cancel in cold gas or as γ nears 1.
    kinetic_part = 0.5 * (ctx.gamma - 1) * share * (1 - share) * (square(jump[1]) + square(jump[2]))
    sound_squared = (
        ctx.gamma * (p_over_rho_r + share * (p_over_rho_l - p_over_rho_r)) + kinetic_part
    )
    sound = ti.sqrt(sound_squared)
    inverse_a2 = 1 / sound_squared

    alpha_minus = 0.5 * inverse_a2 * (jump[3] - density * sound * jump[1])
    alpha_plus = 0.5 * inverse_a2 * (jump[3] + density * sound * jump[1])
    is_physical = (left[0] + alpha_minus > 0) & (right[0] - alpha_plus > 0)
    is_physical &= (left[3] + sound_squared * alpha_minus > 0) & (
        right[3] - sound_squared * alpha_plus > 0
    )

    lambda_contact = maximum(absolute(u), slowest_wave)
    alpha_minus *= maximum(absolute(u - sound), slowest_wave)
    alpha_plus *= maximum(absolute(u + sound), slowest_wave)
    shear = lambda_contact * density * jump[2]
    mass = alpha_minus + alpha_plus + lambda_contact * (jump[0] - inverse_a2 * jump[3])
    normal = sound * (alpha_plus - alpha_minus)
    energy = 0.5 * (u * u + v * v) * mass + u * normal + v * shear
    energy += (alpha_minus + alpha_plus) * sound_squared * (1 / (ctx.gamma - 1))
    dissipation = [mass, u * mass + normal, v * mass + shear, energy]

    flux_l, flux_r = exact_flux(left, state_l), exact_flux(right, state_r)
    flux = [
        0.5 * (flux_l[k] + flux_r[k] - dissipation[k])
        for k in ti.static(range(ctx.build.variables))
    ]
    if count(is_physical) < ctx.build.lanes:
        fallback = hlle(ctx, left, right, max_sound_speed(ctx, left, right))
        assign(flux, where(is_physical, flux, fallback))
    return flux


@inline
def isothermal_hllc(ctx: Context, left: State, right: State, sound: Pack) -> State:
    """Two sound waves, and a shear layer that the mass flux carries between them."""
    s_left, s_right = wave_speeds(left, right, sound)
    s_left, s_right = minimum(s_left, 0.0), maximum(s_right, 0.0)
    share = s_right / (s_right - s_left)
    from_left = share * left[0] * (left[1] - s_left)
    from_right = (1 - share) * right[0] * (right[1] - s_right)
    mass = from_left + from_right
    pressure = ctx.sound_squared * (right[0] + share * (left[0] - right[0]))
    momentum = from_left * left[1] + from_right * right[1] + pressure
    return flux_of(mass, momentum, where(mass > 0, left, right))


@traced
def rotated(state: State, axis: int) -> State:
    """Exchanges the component along `axis` with the first one."""
    state = [*state]
    state[1], state[1 + axis] = state[1 + axis], state[1]
    return state


@traced
def face_flux(
    ctx: Context, left: State, right: State, axis: int, solver: str, bound: Pack
) -> State:
    """The flux through a face across `axis`, from primitives and to fluxes in the box's axes.

    `bound` is the H-correction's speed for Roe's solver, and the larger sound speed for the others.
    """
    solvers = {"roe": roe, "hlle": hlle, "hllc": isothermal_hllc if ctx.build.isothermal else hllc}
    left, right = (
        rotated([w[0], *vector_of(ctx, w), pressure_of(ctx, w)], axis) for w in (left, right)
    )
    return rotated(solvers[solver](ctx, left, right, bound), axis)
