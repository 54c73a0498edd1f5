"""Fill the page's template."""

import re
from collections.abc import Iterable, Iterator
from importlib.resources import files
from typing import Any

import jinja2

from rnagpb._version import __version__

# Each imports only from those before it, so that they can be joined into one script.
_MODULES = ("svg.js", "rna.js", "window.js", "structure.js", "pairs.js", "backbone.js", "panel.js", "page.js")
_MODULE_SYNTAX = re.compile(r"^import [^;]*;\n|^export ", re.MULTILINE)


def page_text(contents: Iterable[dict[str, Any]], title: str) -> Iterator[str]:
    """The page in pieces, given each record's `content.content_of` with its "table" and its "origin"."""

    def read(name: str) -> str:
        return files(__package__).joinpath(name).read_text(encoding="utf-8")

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, keep_trailing_newline=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(read("page.html")).generate(
        title=title,
        version=__version__,
        records=contents,
        style=read("page.css"),
        script="\n".join(_MODULE_SYNTAX.sub("", read(name)) for name in _MODULES),
    )
