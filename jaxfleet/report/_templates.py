"""Filling in the pages. Whatever goes in is escaped, so that a name cannot become markup."""

from importlib.resources import files
from typing import Any

import jinja2

from jaxfleet._core import __version__


def rendered(name: str, **values: Any) -> bytes:
    """A page of the folder ``page``."""

    def asset(name: str) -> str:
        return (files("jaxfleet.report") / "page" / name).read_text("utf-8")

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return (
        environment.get_template(name).render(asset=asset, version=__version__, **values).encode()
    )
