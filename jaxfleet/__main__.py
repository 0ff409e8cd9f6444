"""``python -m jaxfleet``."""

from jaxfleet.cli import main

main()
