"""The commands that draw diagrams: `draw` and `gallery`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from sigloom.cli import terminal
from sigloom.cli.options import Blocks, Drops, Order, Settings, Subject
from sigloom.runtime.data.errors import InputError


class ThemeName(StrEnum):
    colour = "colour"
    print = "print"


class Direction(StrEnum):
    right = "right"
    down = "down"


Depth = Annotated[
    int | None,
    Option(min=0, metavar="N", help="Open sub-graphs this many levels down. [default: those that the file opens]"),
]
Theme = Annotated[ThemeName, Option(help="colour reads on light and dark pages, and print is black and white.")]


def draw(
    graph: Subject,
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="FILE", help="A .svg, .png, .pdf, .dot or .mmd file. [default: NAME.svg]"),
    ] = None,
    width: Annotated[str | None, Option("--width", metavar="WIDTH", help='Fit a page: "89 mm", "7 in".')] = None,
    direction: Annotated[Direction | None, Option(help="The way in which signals flow.")] = None,
    depth: Depth = None,
    theme: Theme = ThemeName.colour,
    params: Annotated[str | None, Option(metavar="A,B", help="The parameters to show, or all, or none.")] = None,
    ports: Annotated[bool, Option("--ports", help="Name the ports of blocks that have several.")] = False,
    symbols: Annotated[bool, Option(help="Draw gains, multipliers, delays and converters as symbols.")] = True,
    show_hidden: Annotated[bool, Option("--show-hidden", help="Draw what the file hides too.")] = False,
    wire_types: Annotated[bool, Option("--wire-types", help="Show each wire's type, rate and unit.")] = False,
    rate: Annotated[
        str | None, Option("--rate", metavar="RATE", help="Show wire types for inputs at this rate.")
    ] = None,
    domains: Annotated[bool, Option("--domains", help="Box the analog and the digital parts.")] = False,
    titled: Annotated[bool, Option("--title/--no-title", help="Leave it out where a caption says it.")] = True,
    plot: Annotated[str | None, Option(metavar="NAME", help="Draw this plot of the graph's example instead.")] = None,
    settings: Settings = None,
    order: Order = None,
    drops: Drops = None,
    blocks: Blocks = None,
) -> None:
    """Draw a graph's block diagram, or an experiment's variants one above another."""
    from sigloom.cli.arguments import edited_experiment, setting_values
    from sigloom.diagrams.drawing import format_of, save
    from sigloom.experiments.pictures.single import look_of, picture_of, variants_of

    path = out or Path(f"{Path(graph).stem}.svg")
    look = look_of(
        depth=depth,
        theme=theme.value,
        title=titled,
        width=width,
        direction=direction and direction.value,
        params=params,
        ports=ports,
        symbols=symbols,
        show_hidden=show_hidden,
        wire_types=wire_types,
        rate=rate,
        domains=domains,
    )
    variants = variants_of(edited_experiment(graph, None, order, drops).with_settings(setting_values(settings)))
    picture = picture_of(variants, format_of(path), look, plot)
    save(picture.content, path, variants)
    print(f"Wrote {path}")
    terminal.warn(picture.notes)


def gallery(
    folder: Annotated[
        Path | None,
        Argument(metavar="FOLDER", help="Your graph files. Without it, the shipped figures, recipes and parts."),
    ] = None,
    out: Annotated[Path, Option("--out", "-o", metavar="DIR", help="Where to write.")] = Path("gallery"),
    check: Annotated[bool, Option("--check", help="Write nothing, and fail if the gallery is stale.")] = False,
    everything: Annotated[bool, Option("--all", help="Draw every shipped graph and experiment.")] = False,
    depth: Depth = None,
    theme: Theme = ThemeName.colour,
    blocks: Blocks = None,
) -> None:
    """Draw many graphs, with a Markdown index."""
    from sigloom.diagrams.schematic.look import Look
    from sigloom.experiments.pictures.gallery import INDEX, Gallery, files_under, shipped_files

    if folder and everything:
        raise InputError("--all is for the shipped graphs, and a folder is always drawn whole. Leave one of them out.")
    files = files_under(folder) if folder else shipped_files(everything)
    pictures = Gallery(files, out, Look(depth, theme.value))
    if not check:
        stale = pictures.update()
        print(f"{out / INDEX} shows {len(files)} picture{'s' if len(files) > 1 else ''}. Files changed: {len(stale)}.")
    elif stale := pictures.stale():
        for name, fault in stale.items():
            print(terminal.printable(f"{out / name} {fault}."), file=sys.stderr)
        print("The gallery is stale. Run the same command without --check.", file=sys.stderr)
        raise Exit(1)
    else:
        print(f"{out} is up to date.")


COMMANDS = {"draw": draw, "gallery": gallery}
