"""Filling in the pages. Whatever goes in is escaped, so that a name cannot become markup."""

from importlib.resources import files
from typing import Any

import jinja2

from jaxfleet._core import __version__


def rendered(name: str, **values: Any) -> bytes:
    """A page of the folder ``page``."""
    folder = files("jaxfleet.report") / "page"
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    template = environment.from_string((folder / name).read_text("utf-8"))
    assets = {"asset": lambda name: (folder / name).read_text("utf-8"), "version": __version__}
    return template.render(**assets, **values).encode()
