"""The viscous stress τ = ρ ν (∇u + ∇uᵀ − ⅔ ∇·u), as a flux, so that it conserves and heats."""

from bbh.kernels.packs import Pack, Quad, traced


@traced
def stress(dynamic: Pack, du_dx: Pack, du_dy: Pack, dv_dx: Pack, dv_dy: Pack) -> list[Pack]:
    """τ_xx, τ_xy and τ_yy."""
    squeeze = (2 / 3) * (du_dx + dv_dy)
    return [
        dynamic * (2 * du_dx - squeeze),
        dynamic * (du_dy + dv_dx),
        dynamic * (2 * dv_dy - squeeze),
    ]


@traced
def with_viscosity(flux: Quad, rate: float, left: Quad, right: Quad, along: list[Pack]) -> Quad:
    """Adds the stress to a flux. All is turned to the face, and `rate` is ν / Δx.

    `along` is the change of the two velocities over one cell along the face.
    """
    # The harmonic mean keeps a nearly empty cell from being dragged by a full one.
    density = 2 * left[0] * right[0] / (left[0] + right[0])
    normal, shear, _ = stress(
        rate * density, right[1] - left[1], along[0], right[2] - left[2], along[1]
    )
    work = 0.5 * (normal * (left[1] + right[1]) + shear * (left[2] + right[2]))
    return [flux[0], flux[1] - normal, flux[2] - shear, flux[3] - work]
