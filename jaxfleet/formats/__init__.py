"""The files that jaxfleet reads and writes, each kind with its own format number."""
