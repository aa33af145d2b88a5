"""The commands for writing graphs: `new`, `schema` and `reference`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from sigloom.cli.options import Blocks
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.shell import quoted

OutFile = Annotated[Path | None, Option("--out", "-o", metavar="FILE", help="Write it here. [default: print it]")]


def new(
    name: Annotated[str, Argument(metavar="NAME", help="A shipped graph or experiment.")],
    file: Annotated[Path, Argument(metavar="FILE", help="A .yaml file that doesn't exist yet.")],
) -> None:
    """Copy a shipped graph or experiment, to edit it."""
    from sigloom.cli.copying import copy_shipped

    copy_shipped(name, file)
    print(f"Wrote {file}. After editing it, run: sigloom check {quoted(str(file))}")


def schema(out: OutFile = None, blocks: Blocks = None) -> None:
    """Give a JSON Schema of graphs and experiments, for completion in editors."""
    import json

    from sigloom.cli.schema.files import file_schema

    _print_or_write(json.dumps(file_schema(), indent=1) + "\n", out, ".json")


def reference(
    out: OutFile = None,
    check: Annotated[bool, Option("--check", help="Write nothing, and fail if the file of --out is stale.")] = False,
    blocks: Blocks = None,
) -> None:
    """Give the reference of all blocks, in Markdown."""
    from sigloom.cli import reference

    if not check:
        _print_or_write(reference.reference(), out, ".md")
    elif out is None:
        raise InputError("--check needs the file to check, as in --out docs/blocks.md.")
    elif out.is_file() and out.read_text("utf-8", errors="replace") == reference.reference():
        print(f"{out} is up to date.")
    else:
        print(f"{out} is stale or missing. Run: sigloom reference --out {quoted(str(out))}", file=sys.stderr)
        raise Exit(1)


def _print_or_write(text: str, out: Path | None, suffix: str) -> None:
    from sigloom.formats.staging import staged_file

    if out is None:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8")  # so that `> blocks.md` gives the same text on every system
        print(text, end="")
        return
    if out.suffix != suffix:  # `sigloom schema -o mine.yaml` must not replace a graph
        raise InputError(f"--out takes a file whose name ends in {suffix}, not {str(out)!r}.")
    with staged_file(out) as new:
        new.write_text(text, "utf-8", newline="\n")
    print(f"Wrote {out}")


COMMANDS = {"new": new, "schema": schema, "reference": reference}
