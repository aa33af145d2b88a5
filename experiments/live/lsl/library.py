"""Loading pylsl, which is optional."""

from __future__ import annotations

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from sigloom.runtime.data.errors import InputError

#: Where liblsl looks for its settings, after $LSLAPICFG.
SETTINGS_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
#: Fatal errors only. liblsl's other lines would break up the status line, to say what sigloom says already.
QUIET = "[log]\nlevel = -3\n"


@cache
def pylsl() -> Any:
    try:
        import pylsl as library
    except ImportError:
        raise InputError('LSL streams need pylsl. Install it with: pip install "sigloom[live]"') from None
    except (RuntimeError, OSError) as error:
        fix = "Install it, as with 'conda install -c conda-forge liblsl', or name its file in $PYLSL_LIB."
        raise InputError(f"pylsl can't load the library liblsl. {fix}\n{error}") from None
    # These settings replace the user's file, so they must include it. If that can't be read, liblsl is left alone.
    with suppress(OSError, ValueError, AttributeError, NotImplementedError):
        if "[log]" not in (settings := _users_settings()):
            library.set_config_content(f"{settings}\n{QUIET}")
    return library


def _users_settings() -> str:
    files = (Path(name).expanduser() for name in (os.environ.get("LSLAPICFG"), *SETTINGS_FILES) if name)
    return next((file.read_text("utf-8") for file in files if file.is_file()), "")
