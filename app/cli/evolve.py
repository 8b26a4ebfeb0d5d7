"""`bbh evolve`: a binary's evolution in a disc, from the atlas's rates."""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from bbh.cli import options
from bbh.cli.outputs import note_unused_force, require_free, write_output
from bbh.cli.terminal import note, print_json, say
from bbh.scenes.errors import InputError

_term = partial(typer.Option, metavar="QUANTITY")
_number = partial(typer.Option, metavar="X")
_csv = partial(typer.Option, metavar="FILE.csv")

_DISCS = (
    "Give the disc by --surface-density with one of --aspect-ratio, --scale-height and "
    "--sound-speed, or by --profile, or by --pagn. For gravitational waves alone, give --no-gas."
)


def evolve(
    binary_mass: Annotated[str, _term(help="Both bodies together: '60 Msun'.")],
    separation: Annotated[str, _term(help="The semi-major axis: '10 au'.")],
    mass_ratio: Annotated[str, _number(help="The lighter body over the heavier.")] = "1",
    eccentricity: Annotated[str, _number(help="The binary's eccentricity.")] = "0",
    sense: Annotated[
        Literal["prograde", "retrograde"],
        typer.Option(case_sensitive=False, help="Relative to the disc's rotation."),
    ] = "prograde",
    central_mass: Annotated[str | None, _term(help="Of the central hole: '1e8 Msun'.")] = None,
    distance: Annotated[str | None, _term(help="From the central hole: '5000 Rg'.")] = None,
    surface_density: Annotated[str | None, _term(help="Of the disc there: '1e4 g/cm^2'.")] = None,
    aspect_ratio: Annotated[str | None, _number(help="The disc's H/R there.")] = None,
    scale_height: Annotated[str | None, _term(help="Or its H = √(P/ρ)/Ω: '50 au'.")] = None,
    sound_speed: Annotated[str | None, _term(help="Or its √(P/ρ): '40 km/s'.")] = None,
    profile: Annotated[
        list[Path] | None,
        _csv(help="Or a table of R [pc], Sigma [g/cm^2], H/R. Repeat it for one quantity a file."),
    ] = None,
    pagn: Annotated[
        Literal["sirko", "thompson"] | None,
        typer.Option(case_sensitive=False, help="Or one of pAGN's discs, with its defaults."),
    ] = None,
    no_gas: Annotated[bool, typer.Option("--no-gas", help="Gravitational waves alone.")] = False,
    eddington: Annotated[
        str | None, _number(help="Cap each body's growth at X Eddington rates; the torque stays.")
    ] = None,
    beyond: Annotated[
        str,
        typer.Option(
            metavar="RULE",
            help="Past the atlas's largest λ: measured, hold, supply, stop, or a power of λ.",
        ),
    ] = "measured",
    dimensions: Annotated[
        str | None,
        typer.Option(metavar="2|3", help="The rates of flat gas, or by default of a thick disc."),
    ] = None,
    alpha: Annotated[
        str, _number(help="The disc's viscosity, for the supply that the inflow is compared with.")
    ] = "0.01",
    until: Annotated[str | None, _term(help="Stop after this long: '10 Myr'.")] = None,
    atlas: Annotated[Path | None, _csv(help="Another atlas, or a survey's results.csv.")] = None,
    out: Annotated[Path | None, _csv(help="Write the track.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the track, as .png or .pdf.")
    ] = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Follow a binary under gas and gravitational waves, and give its time to merge."""
    from bbh.atlas.arguments import dimensions_of
    from bbh.atlas.lookup import Atlas
    from bbh.atlas.runs import read_runs
    from bbh.evolution.binary import evolve_binary
    from bbh.evolution.disc import Disc

    if plot and plot.suffix.lower() not in (".png", ".pdf"):
        raise InputError(f"--plot writes .png or .pdf, which {plot} is not.")
    if out and plot and out.resolve() == plot.resolve():
        raise InputError("--out and --plot name the same file. Give each its own.")
    note_unused_force(force, out, plot)
    for path in (out, plot):
        require_free(path, force, *profile or (), atlas)
    thickness = {
        "aspect_ratio": aspect_ratio,
        "scale_height": scale_height,
        "sound_speed": sound_speed,
    }
    numbers, disc = surface_density or any(thickness.values()), None
    if no_gas:
        if central_mass and distance:  # they still set Rg and the tidal radius
            disc = Disc.from_numbers(central_mass, "0", aspect_ratio=1)
    elif sum(map(bool, (numbers, profile, pagn))) != 1 or (numbers and not surface_density):
        raise InputError(_DISCS)
    elif not central_mass or not distance:
        raise InputError("A disc needs both, as in: --central-mass '1e8 Msun' --distance '5000 Rg'")
    elif profile:
        disc = Disc.from_csv(profile, central_mass)
    elif pagn:
        disc = Disc.from_pagn(pagn, central_mass)
    else:
        disc = Disc.from_numbers(central_mass, surface_density, **thickness)
    track = evolve_binary(
        binary_mass,
        separation,
        mass_ratio=mass_ratio,
        eccentricity=eccentricity,
        sense=sense,
        disc=disc,
        distance=distance if central_mass else None,
        eddington=eddington,
        beyond=beyond,
        alpha=alpha,
        dimensions=None if dimensions is None else dimensions_of(dimensions),
        until=until,
        atlas=Atlas(read_runs([atlas])) if atlas else None,
    )
    if out:
        write_output(out, track.as_csv().encode())
    if plot:
        from bbh.figures.style import rendered

        write_output(plot, rendered(track.plot, plot.suffix[1:].lower()))
    for text in track.notes:
        note(text)
    if as_json:
        print_json(track.as_json())
        return
    say(track)
    for path in filter(None, (out, plot)):
        say(f"Written to {path}")
