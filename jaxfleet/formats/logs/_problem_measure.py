"""Whether a problem's mission and lives are in the unit of a log's ages."""

import re

import numpy as np

from jaxfleet._core import Floats, InputError, Mistake, name_key, quoted
from jaxfleet.fitting import HistoryFit
from jaxfleet.formats.lives import DAYS, Measured, one_measure
from jaxfleet.formats.problem import Origin
from jaxfleet.problem import ProblemData
from jaxfleet.tables import heading_measure, known_measure, named_measure

_DAYS = re.compile(r"\b(\w*tag(e|en)?|jours?|d[ií]as?|giorn[oi]|dag(en|ar|e)?)\b")
_ODOMETER, _DISTANCES = re.compile("odomet|mileage"), ("km", "mi", "nmi")
_IN_THAT_UNIT = ("scale", "age", "run", "life_limit", "replace_at")
# A first guess at a life is seldom off by this factor, once so many failures bear on it.
_OTHER_UNIT, _TELLING_FAILURES = 5, 10


def _measure(age_unit: str) -> str | None:
    in_days = _DAYS.search(name_key(age_unit))
    return known_measure(age_unit) or named_measure(age_unit) or (DAYS if in_days else None)


def check_measure(problem: ProblemData, origin: Origin, log: Measured, dated: bool) -> None:
    """Raise ``InputError`` if they show different units, or if nothing says that both are days."""
    age_unit = problem.labels.age_unit
    stated = _measure(age_unit)
    of_tables = [
        Measured(heading_measure(heading) or named_measure(heading), table["source"], heading)
        for table in origin.tables
        for name, heading in table["columns"].items()
        if name in _IN_THAT_UNIT
    ]
    shown = one_measure([log, *of_tables]) or log
    remedy = "state its duration, lives and limits in the log's unit, and name that as its age_unit"
    if dated and stated != DAYS:
        has = f"its age_unit is {quoted(age_unit)}" if age_unit else "it has no age_unit"
        reason = (
            f"{has}, but a log of dates gives ages in days; give the log a meter, or state the "
            'duration, lives and limits in days and write age_unit = "days" in the problem file'
        )
    elif stated and shown.measure not in (None, stated):
        reason = (
            f"its age_unit is {quoted(age_unit)}, but {quoted(shown.heading)} of {shown.source} "
            f"is in {shown.measure}; {remedy}"
        )
    elif stated not in (None, *_DISTANCES) and _ODOMETER.search(name_key(log.heading)):
        reason = (
            f"its age_unit is {quoted(age_unit)}, but {quoted(log.heading)} of {log.source} is a "
            f"distance; {remedy}, or if it is no distance, head that column meter"
        )
    else:
        return
    raise InputError(Mistake(reason, "problem"))


def check_scales(problem: ProblemData, scales: Floats, fit: HistoryFit, log: Measured) -> None:
    """Raise ``InputError`` if the problem's ``scales``, by group, seem to be in another unit."""
    age_unit = problem.labels.age_unit
    both_say = age_unit and (log.measure or name_key(age_unit) in name_key(log.heading))
    compared = ~np.isnan(fit.scale / scales)
    change = (fit.scale / scales)[compared].repeat(fit.failures[compared])
    if both_say or len(change) < _TELLING_FAILURES:
        return
    if not 1 / _OTHER_UNIT < (usual := float(np.median(change))) < _OTHER_UNIT:
        reason = (
            f"the log's lives are about {usual:.2g} times its own, so its duration may be in "
            f"another unit than {quoted(log.heading)} of {log.source}. Convert it; or if both are "
            "in one unit, name that as its age_unit, and in brackets behind that heading"
        )
        raise InputError(Mistake(reason, "problem"))
