"""The commands and their options."""

from typing import Annotated

import typer
from typer import Option

from sigloom.cli.commands import (
    authoring,
    batching,
    comparing,
    drawing,
    exporting,
    live,
    looking,
    opening,
    responding,
    running,
)

app = typer.Typer(
    help="Block diagrams that clean biosignals: compose in YAML, reorder and compare, draw.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"sigloom {version('sigloom')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


for _module in (opening, running, comparing, batching, live, drawing, responding, exporting, authoring, looking):
    for _name, _command in _module.COMMANDS.items():
        # Without `short_help`, the list of commands cuts each sentence off at the edge.
        app.command(_name, short_help=(_command.__doc__ or "").partition("\n")[0])(_command)
