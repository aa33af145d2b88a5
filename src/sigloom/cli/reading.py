"""The options of every command that reads recordings."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from typing import Annotated, Any

from typer import Option

from sigloom.cli.options import Rate


class JumpChoice(StrEnum):
    close = "close"
    keep = "keep"


#: The option for each field of `ReadOptions`.
OPTIONS = {
    "rate": Rate,
    "unit": Annotated[str | None, Option("--unit", metavar="UNIT", help="The unit of channels that state none: uV.")],
    "jumps": Annotated[
        JumpChoice | None, Option(help="Where a file's clock jumps: close gaps of over an hour, or keep them all.")
    ],
    "first_row": Annotated[int | None, Option(metavar="N", help="In a table, the row of the first sample.")],
    "names": Annotated[
        str | None,
        Option(metavar="A,B|N", help='A name for each column, as in "time,EMG [uV]", or the row that holds them.'),
    ],
    "time_column": Annotated[
        str | None, Option(metavar="NAME|N|none", help='The column of times, maybe with a unit: "2 [ms]".')
    ],
    "separator": Annotated[
        str | None, Option(metavar="SIGN", help="What separates cells: tab, space, comma, semicolon or a sign.")
    ],
    "start": Annotated[
        str | None, Option("--from", metavar="TIME", help="Start at 90, 1.5min or 1:30:00, or -10min from the end.")
    ],
    "end": Annotated[str | None, Option("--to", metavar="TIME", help="End there. Results keep the recording's times.")],
}


#: The option for each field that `RunOptions` adds.
RUN_OPTIONS = {
    "offset": Annotated[
        list[str] | None,
        Option(metavar="PORT=TIME", help="When that input's file starts: flow=2.5s, flow=clock or flow=auto."),
    ],
    "segments": Annotated[
        str | None, Option(metavar="FILE|annotations", help="Conditions, as a CSV of label,start,end.")
    ],
    "corrections": Annotated[
        str | None,
        Option(metavar="FILE", help="What to leave out, add or remove, as a CSV of action,target,start,end."),
    ],
}


def reads_files(command: Callable[..., None], *more: str, **reworded: Any) -> Callable[..., None]:
    """Shows `OPTIONS` and `more` of `RUN_OPTIONS` in place of the command's keyword `reading`, which gets them all."""
    options = OPTIONS | {name: RUN_OPTIONS[name] for name in more} | reworded

    @wraps(command)
    def with_options(**arguments: Any) -> None:
        from sigloom.experiments.run.options import RunOptions
        from sigloom.formats.options import ReadOptions

        given = {name: arguments.pop(name) for name in options}
        given = {name: tuple(value) or None if isinstance(value, list) else value for name, value in given.items()}
        command(**arguments, reading=(RunOptions if more else ReadOptions)(**given))

    parameters = []
    for parameter in inspect.signature(command).parameters.values():
        if parameter.name == "reading":
            parameters += [
                parameter.replace(name=name, annotation=hint, default=None) for name, hint in options.items()
            ]
        else:
            parameters.append(parameter)
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_options


def runs_recordings(command: Callable[..., None]) -> Callable[..., None]:
    return reads_files(command, *RUN_OPTIONS)


def plays_files(command: Callable[..., None]) -> Callable[..., None]:
    end = Option("--to", metavar="TIME", help="End there. Times count from the first sample that is played.")
    return reads_files(command, end=Annotated[str | None, end])
