"""Saying where a JSON document is damaged."""

import json
import re


class Damaged(Exception):
    """A value is missing or of the wrong kind. The message names its place."""


def json_fault(error: json.JSONDecodeError) -> str:
    """Why a text is not JSON."""
    if not error.doc.strip():
        return "the file is empty"
    # What is left from the fault on is at most the beginning of one value.
    unfinished = re.fullmatch(r'\s*,?\s*("[^"]*|[\w.+\-\\]*)\s*', error.doc[error.pos :])
    if unfinished and error.doc.lstrip().startswith("{") and error.msg != "Extra data":
        return "the file is cut short, so it is not whole JSON"
    return f"this is not whole JSON ({error.msg})"
