from ._calendar import LAST_HOUR as LAST_HOUR
from ._crew_cells import (
    AFTER as AFTER,
    CREW_DOUBTS as CREW_DOUBTS,
    HEADCOUNT as HEADCOUNT,
    NOBODY as NOBODY,
    PAUSE as PAUSE,
    SAY_NOBODY as SAY_NOBODY,
    Crews as Crews,
)
from ._days import (
    BY_THE_CLOCK as BY_THE_CLOCK,
    Booking as Booking,
    Spells as Spells,
    by_the_clock as by_the_clock,
    personal_sheets as personal_sheets,
)
from ._job_table import (
    COLUMN_NAMES as COLUMN_NAMES,
    JobTable as JobTable,
    circle_in_words as circle_in_words,
    read_jobs as read_jobs,
)
from ._moments import (
    LATEST_HOUR as LATEST_HOUR,
    day_first_in as day_first_in,
    days_of as days_of,
    hours_of as hours_of,
    is_moment as is_moment,
    moment_of as moment_of,
    no_start as no_start,
    read_cells as read_cells,
    read_hours as read_hours,
    time_of_day as time_of_day,
)
from ._people import (
    PEOPLE_COLUMNS as PEOPLE_COLUMNS,
    PEOPLE_STATES as PEOPLE_STATES,
    names_in as names_in,
    read_people as read_people,
    staff_of as staff_of,
)
from ._schedule_files import (
    jobs_sheet as jobs_sheet,
    schedule_document as schedule_document,
    schedule_sheets as schedule_sheets,
)
from ._start import clock_of as clock_of
from ._waiting import STAY_COLUMNS as STAY_COLUMNS, jobs_before as jobs_before, stays_of as stays_of
