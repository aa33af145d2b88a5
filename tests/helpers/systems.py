"""What Windows does, imitated on other systems. On Windows itself, these use the real thing."""

import errno
import os
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest


@contextmanager
def open_in_excel(*files):
    """While a program has a file open, Windows lets no other rename, replace or delete it."""
    held = {os.path.realpath(file) for file in files}

    def guarded(real):
        def call(*paths, **options):
            if held & set(map(os.path.realpath, paths)):
                raise PermissionError(errno.EACCES, "It is being used by another process", str(paths[0]))
            return real(*paths, **options)

        return call

    opened = [Path(file).open("rb") for file in files]  # noqa: SIM115
    try:
        with pytest.MonkeyPatch.context() as patch:
            for name in ("rename", "replace", "unlink") if sys.platform != "win32" else ():
                patch.setattr(os, name, guarded(getattr(os, name)))
            yield
    finally:
        for file in opened:
            file.close()


def take_for(platform, module, monkeypatch):
    """Makes one module of sigloom believe that it runs on `platform`."""

    class System(SimpleNamespace):
        def __getattr__(self, name):
            return getattr(sys, name)

    monkeypatch.setattr(f"sigloom.{module}.sys", System(platform=platform))


def ignores_case(folder):
    return Path(str(folder).swapcase()).exists()
