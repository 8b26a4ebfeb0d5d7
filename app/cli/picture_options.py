"""The flags that `bbh view` and `bbh movie` share."""

from typing import Annotated, Literal

import typer

FieldName = Annotated[
    Literal["density", "pressure", "mach", "vorticity", "torque"],
    typer.Option(case_sensitive=False, help="What the colours show."),
]
Zoom = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|R",
        help="box, hill (the default), binary or disc; for a lone body box, wake, shock or sink; "
        "or the picture's half-height.",
    ),
]
Frame = Annotated[
    Literal["box", "binary"],
    typer.Option(case_sensitive=False, help="The frame of reference; the binary's turns with it."),
]
Follow = Annotated[
    int | None, typer.Option(min=1, max=2, metavar="BODY", help="Keep this body in the centre.")
]
PixelSize = Annotated[str, typer.Option(metavar="WxH", help="In pixels.")]
ColourRange = Annotated[
    tuple[float, float] | None,
    typer.Option("--range", metavar="LOW HIGH", help="The ends of the colour bar; else fitted."),
]
Show = Annotated[
    list[str] | None, typer.Option(metavar="OVERLAY", help="Switch on an overlay: levels.")
]
Hide = Annotated[
    list[str] | None,
    typer.Option(metavar="OVERLAY,...", help="Switch off: streamlines, sinks, hill, labels."),
]
DrawingThreads = Annotated[int, typer.Option(min=1, max=64, metavar="N", help="CPU threads.")]
