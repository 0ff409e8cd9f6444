from ._clock import HOURS_A_DAY as HOURS_A_DAY, WEEKDAYS as WEEKDAYS, Clock as Clock
from ._crews import Crew as Crew, matched as matched
from ._jobs import (
    Jobs as Jobs,
    Links as Links,
    Roster as Roster,
    Workplace as Workplace,
    circle_in as circle_in,
    depths_of as depths_of,
    layers_of as layers_of,
)
from ._obstacles import first_crew as first_crew
from ._staff import SLACK as SLACK, Spell as Spell, Staff as Staff, time_by_which as time_by_which
