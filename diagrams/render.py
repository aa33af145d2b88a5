"""Running Graphviz, with no system package."""

from __future__ import annotations

import html
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from sigloom.runtime.errors import OutputError

PNG_DPI = 160
# It runs in a process of its own, because it prints warnings about fonts straight to standard error.
BUNDLED = """
import sys, pygraphviz
graph = pygraphviz.AGraph(string=sys.stdin.buffer.read().decode())
sys.stdout.buffer.write(graph.draw(format=sys.argv[1], prog="dot"))
"""
FONTS = """<fontconfig>
<dir>/usr/share/fonts</dir><dir>/usr/local/share/fonts</dir><dir prefix="xdg">fonts</dir><dir>~/.fonts</dir>
<dir>{shipped}</dir><cachedir prefix="xdg">fontconfig</cachedir>
</fontconfig>"""


def render(dot: str, file_format: str) -> bytes:
    """By a `dot` on the PATH if that works, or else by the Graphviz that pygraphviz bundles."""
    if file_format == "dot":
        return dot.encode()
    if file_format == "png":
        dot = dot.replace("{", f"{{ dpi={PNG_DPI};", 1)
    if program := shutil.which("dot"):
        done = subprocess.run([program, f"-T{file_format}"], input=dot.encode(), capture_output=True)
        if done.returncode == 0 and done.stdout:
            return done.stdout
    with tempfile.TemporaryDirectory() as folder:
        command, environment = [sys.executable, "-P", "-c", BUNDLED, file_format], _font_settings(Path(folder))
        done = subprocess.run(command, input=dot.encode(), capture_output=True, env=environment | dict(os.environ))
    if done.returncode or not done.stdout:
        reason = "".join(done.stderr.decode(errors="replace").splitlines()[-1:])
        raise OutputError(f"Graphviz could not draw the diagram: {reason}. Write it as .dot, or install Graphviz.")
    return done.stdout


def _font_settings(folder: Path) -> dict[str, str]:
    """A bare Linux machine has no font at all, so offer those that matplotlib ships."""
    matplotlib = find_spec("matplotlib")
    if platform.system() != "Linux" or not (matplotlib and matplotlib.origin):
        return {}
    shipped = Path(matplotlib.origin).with_name("mpl-data") / "fonts" / "ttf"
    (folder / "fonts.conf").write_text(FONTS.format(shipped=html.escape(str(shipped))), encoding="utf-8")
    return {"FONTCONFIG_FILE": str(folder / "fonts.conf")}
