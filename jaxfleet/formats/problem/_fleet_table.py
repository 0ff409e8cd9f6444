"""The fleet table's columns, and the checks that need no other table."""

import math
import re
from itertools import product

from jaxfleet._core import MOST_COMPONENTS, InputError, Mistake
from jaxfleet.formats.problem._unit_types import USAGE
from jaxfleet.formats.versions import format_mistake
from jaxfleet.model import FROM_THE_AGE
from jaxfleet.tables import (
    CANCELLED,
    NO,
    YES_OR_NO,
    Choice,
    Column,
    Dialect,
    Doubt,
    Number,
    Table,
    Text,
    state_doubts,
    word_key,
)

_OPPOSITES = (
    ("working", "failed"),
    ("works", "fail"),
    ("yes", "no"),
    ("y", "n"),
    ("1", "0"),
    ("true", "false"),
    ("up", "down"),
    ("ok", "not ok"),
    ("good", "bad"),
    ("healthy", "faulty"),
    ("functional", "broken"),
    ("functioning", "defective"),
    ("running", "not working"),
    ("operating", "failure"),
    ("operational", "inoperative"),
    ("serviceable", "unserviceable"),
    ("in service", "out of service"),
)
# 1 for a failed component.
STATUS_WORDS = {word: failed for pair in _OPPOSITES for failed, word in enumerate(pair)}
FLEET_STATES = ("working", "failed")
_SAYS_FAILED = (
    r"(is |has )?(fail|broken|defect|fault|down|out of|off road|vor|unservic|inop|not (?!fail))"
)

POSITION = Number(
    "position",
    default=math.nan,
    positive=True,
    whole=True,
    most=MOST_COMPONENTS,
    lookalikes=("pos",),
)
SURVIVAL = Number(
    "survival",
    default=FROM_THE_AGE,
    most=1,
    lookalikes=("reliability", "survival chance", "survival probability"),
    shared=True,
)
_METERS = ("meter", "odometer", "hour meter", "hours", "mileage", "km", "cycles")
_FITTINGS = ("install", "installation", "installed", "fitting", "fitted", "replacement")
_NOW = ("{} now", "current {}", "{} current", "{} today", "{} reading", "{}")
_THEN = ("{} at {}", "{} when {}", "{} {}", "{1} {0}", "{1} at {0}", "{} at last {}", "{1} at")
# Without a column of ages, the age is the first of these less the second.
METERS = (
    Number(
        "meter_now",
        timed=True,
        dimension="age",
        aliases=tuple(f.format(m) for f in _NOW for m in _METERS),
    ),
    Number(
        "meter_at_install",
        timed=True,
        dimension="age",
        aliases=tuple(f.format(*words) for f in _THEN for words in product(_METERS, _FITTINGS)),
    ),
)
# The tables that we write have this column. As text, it lets an export have one of its own.
FORMAT_COLUMN = Text("format", default="")


def refuse_later_format(table: Table, kind: str) -> None:
    """Refuse a table that a later release wrote."""
    numbers = [int(text) for text in set(table.texts["format"]) if re.fullmatch("[0-9]{1,3}", text)]
    if reason := format_mistake(kind, min(numbers, default=0) or 1):
        raise InputError(Mistake(reason, table.source))


def _own_words(dialect: Dialect) -> dict[str, int]:
    """The user's words for a status, each with 1 if it means failed."""
    pairs = enumerate(FLEET_STATES)
    return {word_key(w): failed for failed, state in pairs for w in dialect.words.get(state, ())}


def fleet_doubts(dialect: Dialect) -> tuple[Doubt, ...]:
    """What the other columns of a fleet table may say."""
    words = STATUS_WORDS | _own_words(dialect)
    failed = {word for word, is_failed in words.items() if is_failed and word not in YES_OR_NO}
    failed |= {"u/s", "nmc", "aog", "vor", "off road", "not ready", "defekt", "inop", "dead"}
    a_failure = (
        Doubt("a part that has failed", cell=failed.__contains__),
        Doubt(
            "a part that has failed",
            r"^(?!.*(cost|count|date|last|rate|mode|code|\bno\b)).*\b(failed|broken|defect(ive)?|faulty)\b",
        ),
        Doubt(
            "a part that has failed",
            r"\b(working|serviceable|ok|operational|healthy)$",
            NO.__contains__,
        ),
    )
    remedy = "give each part's state, working or failed, under status"
    gone = f"{CANCELLED}|sold|scrapped|retired|disposed|decommissioned|written off|removed"
    return (
        *(doubt._replace(column="status") for doubt in a_failure),
        *(doubt._replace(remedy=remedy) for doubt in a_failure),
        *state_doubts(
            "a unit that cannot go",
            gone,
            "|".join(map(re.escape, words.keys() - failed - {*NO}))
            + "|ready|available|installed|fitted",
        ),
    )


def fleet_columns(levels: int, dialect: Dialect) -> tuple[Column, ...]:
    """The columns of a fleet table, with the user's own words for a status."""
    theirs = _own_words(dialect)
    # Whoever writes 1 for failed does not mean what we do by 0 either.
    reversed_ = any(STATUS_WORDS.get(word, failed) != failed for word, failed in theirs.items())
    ours = {"working": 0, "failed": 1} if reversed_ else STATUS_WORDS
    return (
        Text("unit", continued_by=("subsystem", "position"), lookalikes=("vehicle", "asset")),
        Text("type", default="", lookalikes=("unit type",), shared=True),
        Text("subsystem", continued_by=("position",), lookalikes=("system", "station")),
        POSITION,
        Number(
            "age",
            default=math.nan,
            timed=True,
            dimension="age",
            lookalikes=("hours", "virtual age"),
        ),
        Choice(
            "status",
            words=ours | theirs,
            default=0,
            remedy=", or list the word under [status] in the problem file",
            lookalikes=("state", "condition", "failed", "working", "is failed", "is working"),
            # Whoever lists yes or no among their words has said which way round these are.
            opposite=_SAYS_FAILED * (theirs.keys().isdisjoint(YES_OR_NO)),
        ),
        Number("min_level", default=0, whole=True, most=levels, lookalikes=("minimum level",)),
        Number("max_level", default=levels, whole=True, most=levels, lookalikes=("maximum level",)),
        USAGE,
        SURVIVAL,
        *(
            Number(name, default=FROM_THE_AGE, timed=True, dimension="age", lookalikes=like)
            for name, like in (
                ("remaining", ("rul", "remaining life", "remaining useful life", "life left")),
                ("remaining_error", ()),
                ("since_wear", ()),
                ("own_scale", ()),
                ("own_age", ()),
                ("own_at", ()),
            )
        ),
        Number("wear", default=FROM_THE_AGE, lookalikes=("tread", "tread depth", "thickness")),
        Number("own_shape", default=FROM_THE_AGE, positive=True),
        Number("last_wear", default=FROM_THE_AGE),
        Number("age_error", default=0, timed=True, dimension="age"),
        Number("age_elasticity", default=0, most=1),
        Number("run", default=FROM_THE_AGE, timed=True, dimension="age"),
        Text("last_done", default="", lookalikes=("last renewal", "date done")),
        FORMAT_COLUMN,
    )
