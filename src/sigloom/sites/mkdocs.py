"""The MkDocs plug-in `sigloom`: an image whose address starts with `sigloom:` is drawn from that graph."""

from __future__ import annotations

import base64
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from markdown import Extension, Markdown
from markdown.treeprocessors import Treeprocessor
from mkdocs.config import base, config_options
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.plugins import BasePlugin, get_plugin_logger
from mkdocs.structure.pages import Page

from sigloom.runtime.contract.own_blocks import load_blocks
from sigloom.runtime.data.errors import SigloomError
from sigloom.sites.figures import Figure

SCHEME = "sigloom:"
#: Python-Markdown finds images at priority 20, and MkDocs checks their addresses at 0.
PRIORITY = 5


class Settings(base.Config):  # type: ignore[no-untyped-call]
    #: The Python files that hold the site's own blocks.
    blocks = config_options.ListOfItems(config_options.File(exists=True), default=[])


class Plugin(BasePlugin[Settings]):  # type: ignore[no-untyped-call]
    def on_config(self, config: MkDocsConfig) -> None:
        try:
            load_blocks(*self.config.blocks)
        except SigloomError as error:
            raise PluginError(str(error)) from None
        self._images = _Images(Path(config.docs_dir))
        config.markdown_extensions.append(self._images)  # type: ignore[arg-type]

    def on_page_markdown(self, markdown: str, /, *, page: Page, **others: Any) -> None:
        self._images.page = page.file.src_uri


class _Images(Extension, Treeprocessor):
    """Works on a page's parsed tree, so that an address in a code sample stays as it is."""

    def __init__(self, docs: Path) -> None:
        self._docs, self.page = docs, ""

    def extendMarkdown(self, md: Markdown) -> None:
        md.treeprocessors.register(self, "sigloom", PRIORITY)

    def run(self, root: Element) -> None:
        for image in root.iter("img"):
            if (address := image.get("src", "")).startswith(SCHEME):
                try:
                    image.set("src", self._drawn(address.removeprefix(SCHEME)))
                except SigloomError as error:
                    raise PluginError(f"{self.page}: {address}: {error}") from None

    def _drawn(self, address: str) -> str:
        graph, _, query = address.partition("?")
        options: dict[str, str] = {}
        for name, _, value in (unquote(option).partition("=") for option in filter(None, query.split("&"))):
            options[name] = f"{options[name]}\n{value}" if name == "set" and name in options else value
        folder = self._docs if graph.startswith("/") else (self._docs / self.page).parent
        picture = Figure(unquote(graph).removeprefix("/"), folder, options).picture("svg")
        for note in picture.notes:
            get_plugin_logger("sigloom").warning("%s: %s", self.page, note)
        return f"data:image/svg+xml;base64,{base64.b64encode(picture.content).decode()}"
