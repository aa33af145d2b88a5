"""Writing results so that a failed run leaves nothing half-written, and no input is ever replaced."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sigloom.runtime.errors import OutputError


@contextmanager
def staged(folder: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` if the block ends well, and vanish if it doesn't."""
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".sigloom-", dir=folder))
    except OSError as error:
        reason = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise OutputError(f"Can't write to the folder {folder}: {reason}. Choose another.") from None
    try:
        yield scratch
        written = sorted(scratch.iterdir())
        refuse_to_replace([folder / path.name for path in written], inputs)
        for path in written:
            path.replace(folder / path.name)
    except OSError as error:
        raise OutputError(f"Can't write the results to {folder}: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        for path in created:
            with suppress(OSError):  # only a folder that is still empty goes
                path.rmdir()


def refuse_to_replace(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    sources = [path for path in inputs if path.exists()]
    for target in filter(os.path.exists, targets):  # unlike Path.exists, it takes a name that is too long
        if target.is_dir():
            raise OutputError(f"Can't write {target}: a folder has that name. Move it, or write elsewhere.")
        if any(map(target.samefile, sources)):
            raise OutputError(f"Writing {target} would replace an input. Write to another folder.")
