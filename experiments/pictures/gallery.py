"""The gallery: a folder of pictures with an index, and a check for stale files."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from sigloom.diagrams.drawing import painted
from sigloom.diagrams.schematic.labels import printable
from sigloom.diagrams.schematic.look import POINTS_PER_INCH, Look
from sigloom.diagrams.schematic.model import Sheet
from sigloom.experiments.compare.experiment import load_experiment
from sigloom.experiments.pictures.single import diagram_sheet, plotted, variants_of
from sigloom.experiments.pictures.stamps import MADE_BY, contents_of, digest, shown_by, stamped
from sigloom.formats.staging import staged
from sigloom.runtime.contract.registry import shipped_graphs
from sigloom.runtime.data.errors import InputError, OutputError
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.loader import GraphFile, locate
from sigloom.runtime.language.model import DiagramSpec, GalleryEntry
from sigloom.runtime.language.saving import to_yaml

INDEX = "README.md"
#: Matches the shipped graphs that a gallery shows by default.
FEATURED = re.compile(r".*/fig\d+|recipes/.*|parts/.*")
#: Tells graphs and experiments from other YAML files in the same folder, such as a CI's settings.
GRAPH_KEY = re.compile(rb"""^\W*(blocks|chain|extends|graph|outputs)["']?\s*:""", re.MULTILINE)
#: A plot's width in points, and its most colours. Few colours make a PNG a third as large, and look the same.
PLOT_WIDTH, PLOT_COLOURS = 7.5 * POINTS_PER_INCH, 48


def shipped_files(everything: bool = False) -> dict[str, GraphFile]:
    return {name: locate(name) for name in shipped_graphs() if everything or FEATURED.fullmatch(name)}


def files_under(folder: Path) -> dict[str, GraphFile]:
    """The graphs and experiments in a folder and its sub-folders, by their paths from there."""
    if not folder.is_dir():
        raise InputError(
            f"There is no folder {folder}. Give one that holds graph files, or use 'sigloom draw' on a file."
        )
    files: dict[str, GraphFile] = {}
    for path in sorted(path for path in folder.rglob("*") if path.suffix.lower() in (".yaml", ".yml")):
        name = path.relative_to(folder).with_suffix("")
        if not any(part.startswith(".") for part in name.parts) and _may_be_graph(path):
            if other := files.get(name.as_posix()):
                raise InputError(f"{other.name} and {path} would both be drawn as {name}.svg. Rename one.")
            files[name.as_posix()] = locate(path)
    if not files:
        raise InputError(f"There are no graph files in {folder}. Give a folder with .yaml graphs.")
    return files


def _may_be_graph(path: Path) -> bool:
    try:
        return path.is_file() and bool(GRAPH_KEY.search(path.read_bytes().replace(b"\0", b"")))
    except OSError:
        return True  # loading it will say what is wrong


@dataclass(frozen=True)
class _Diagram:
    sheet: Sheet
    look: Look

    def description(self) -> str:
        return ascii((self.sheet, self.look.theme))

    def rendered(self) -> bytes:
        return painted(self.sheet, "svg", self.look).content


@dataclass(frozen=True)
class _Plot:
    circuit: Circuit
    name: str

    def description(self) -> str:
        """The graph and its sub-graphs, less what only changes their diagrams."""
        specs = [self.circuit.spec, *(part.graph for part in self.circuit.parts.values() if part.graph)]
        plain = (replace(spec, about="", diagram=DiagramSpec(), gallery=GalleryEntry()) for spec in specs)
        return ascii([self.name, *(to_yaml(spec, spec.path.parent) for spec in plain)])

    def rendered(self) -> bytes:
        from PIL import Image

        full, small = plotted(self.circuit, self.name, "png", Look(width=PLOT_WIDTH)), io.BytesIO()
        image = Image.open(io.BytesIO(full)).convert("RGB")
        image.quantize(PLOT_COLOURS, Image.Quantize.FASTOCTREE).save(small, "png", optimize=True)
        return small.getvalue()


@dataclass(frozen=True)
class _Index:
    text: str

    def description(self) -> str:
        return ascii(self.text)

    def rendered(self) -> bytes:
        return self.text.encode(errors="replace")


@dataclass(frozen=True)
class _Entry:
    """What the index says of one picture."""

    file: str
    title: str
    source: str
    caption: str
    command: str


class Gallery:
    """A folder of pictures. One is stale if its graph has changed, and never for a new font or a new release."""

    def __init__(self, files: Mapping[str, GraphFile], out: Path, look: Look) -> None:
        self._out, entries = out, {}
        #: What each file shows, by its path in the gallery.
        self._contents: dict[str, _Diagram | _Plot | _Index] = {}
        for name, file in files.items():
            variants = variants_of(load_experiment(file))
            circuit, spec = variants[0].circuit, variants[0].circuit.spec
            # An experiment's picture is of its variants, whatever its graph's is of.
            own = spec.gallery if spec.path == file.path else GalleryEntry()
            path = f"{name}.png" if own.plot else f"{name}.svg"
            self._contents[path] = (
                _Plot(circuit, own.plot) if own.plot else _Diagram(diagram_sheet(variants, look), look)
            )
            graph = name if name == file.name else f"{name}{file.path.suffix}"
            command = _command(graph, PurePosixPath(path).name, own.plot, look)
            entries[name] = _Entry(path, spec.title, spec.source, own.caption or spec.about, command)
        self._contents[INDEX] = _Index("\n\n".join(_index(entries)) + "\n\n")

    def stale(self) -> dict[str, str]:
        """What is wrong with each file that is out of date."""
        faults = {name: self._fault(name) for name in self._contents}
        pictures = sorted(path for path in self._out.rglob("*") if path.suffix in (".svg", ".png"))
        found = {path.relative_to(self._out).as_posix(): path for path in pictures}
        orphans = [name for name, path in found.items() if name not in faults and shown_by(contents_of(path))]
        return {name: fault for name, fault in faults.items() if fault} | dict.fromkeys(orphans, "has no graph")

    def _fault(self, name: str) -> str:
        if not (self._out / name).exists():
            return "is missing"
        if not (shown := shown_by(contents_of(self._out / name))):
            return "was changed by something else"
        return "" if shown == self._digest(name) else "is out of date"

    def _digest(self, name: str) -> bytes:
        return digest(self._contents[name].description().encode())

    def update(self) -> dict[str, str]:
        """Redraw what is stale, and remove the pictures of graphs that are gone. Gives what was stale."""
        stale = self.stale()
        for path in (self._out / name for name in stale):
            if path.exists() and MADE_BY not in contents_of(path):
                raise OutputError(f"{path} was not made by a gallery, and would be lost. Move it, or write elsewhere.")
        # A fault in one picture must not leave the folder half done.
        redrawn = [name for name in stale if name in self._contents]
        made = {name: stamped(self._contents[name].rendered(), self._digest(name)) for name in redrawn}
        for name in stale:
            path = self._out / name
            with staged(path.parent) as scratch:
                if name in made:
                    (scratch / path.name).write_bytes(made[name])
                else:
                    path.unlink()
        return stale


def _command(graph: str, file: str, plot: str, look: Look) -> str:
    options = ["--plot", plot] if plot else []
    if not plot and look.depth is not None:
        options += ["--depth", str(look.depth)]
    if not plot and look.theme != Look().theme:
        options += ["--theme", look.theme]
    words = map(printable, ["sigloom", "draw", graph, *options, "-o", file])
    return " ".join(word if re.fullmatch(r"[\w./-]+", word) else f'"{word}"' for word in words)


def _index(entries: Mapping[str, _Entry]) -> Iterator[str]:
    def folder(name: str) -> tuple[str, ...]:
        return PurePosixPath(name).parent.parts

    yield "# Gallery"
    for parts, names in groupby(sorted(entries, key=folder), key=folder):
        if parts:
            yield f"## {_escaped('/'.join(parts))}"
        for name in names:
            entry = entries[name]
            level = "###" if parts else "##"
            yield f"{level} {_escaped(name)}"
            yield f"![{_escaped(entry.title or name)}]({quote(entry.file, errors='surrogateescape')})"
            source = f"{entry.source.rstrip('.')}." if entry.source else ""
            if caption := f"{source} {entry.caption}".strip():
                yield _escaped(caption)
            yield f"    {entry.command}"


def _escaped(text: str) -> str:
    """Escape `text` so that Markdown shows it literally."""
    words = " ".join(printable(text).split())
    escaped = re.sub(r"[\\`*\[\]<>&#|~$]|\b_|_\b|^[-+=]", r"\\\g<0>", words)
    return re.sub(r"^\d+(?=[.)] )", r"\g<0>\\", escaped)  # a leading "1. " would start a list
