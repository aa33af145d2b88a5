"""`sigloom new`: a shipped graph or experiment as a file of the user's own."""

from __future__ import annotations

from pathlib import Path

from sigloom.formats.file_names import refuse_impossible
from sigloom.runtime.contract.registry import registered_blocks, shipped_graphs, shipped_parts
from sigloom.runtime.data.errors import Faults, InputError, OutputError, suggestion
from sigloom.runtime.language.decoding import decoded
from sigloom.runtime.language.loader import load_spec, locate, open_document
from sigloom.runtime.language.saving import to_yaml


def copy_shipped(name: str, target: Path) -> None:
    text = _text_of(name, target.parent)
    if target.suffix not in (".yaml", ".yml"):
        raise OutputError(f"The copy needs a file name that ends in .yaml, such as mine.yaml, not {str(target)!r}.")
    refuse_impossible(target)
    try:
        if not target.parent.exists():
            target.parent.mkdir(parents=True)
        with target.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise OutputError(f"{target} exists already, and is left as it is. Choose another name.") from None
    except OSError as error:
        raise OutputError(f"Can't write {target}: {error.strerror}. Choose another place.") from None


def _text_of(name: str, folder: Path) -> str:
    """The YAML to copy. Shipped files refer only to blocks and to one another, so their text works in any folder."""
    if name in registered_blocks():
        raise InputError(f"{name!r} is a single block, with no YAML to copy. Write 'use: {name}' in a graph.")
    if name not in (known := [*shipped_graphs(), *shipped_parts()]):
        hint = suggestion(name, known, "See 'sigloom list graphs'.")
        raise InputError(f"There is no shipped graph or experiment {name!r}. {hint}")
    file = locate(name)
    # A few lines of edits to another graph would leave nothing to edit, so such a graph is written out in full.
    if "extends" in open_document(file, Faults()):
        return to_yaml(load_spec(file, Faults()), folder)
    return decoded(file.path, file.shown_as)
