"""``python -m jaxfleet``."""

from jaxfleet.cli._app import main

main()
