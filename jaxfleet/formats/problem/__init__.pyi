from ._action_rows import WORDS_FOR_NO_WORK as WORDS_FOR_NO_WORK
from ._changes import changed as changed
from ._condition import (
    AS_GIVEN as AS_GIVEN,
    BEYOND_NEW as BEYOND_NEW,
    CARRIED as CARRIED,
    GAUGE_ERRS as GAUGE_ERRS,
    STATEMENTS as STATEMENTS,
    is_beyond_new as is_beyond_new,
)
from ._file import read_problem as read_problem
from ._fleet_table import (
    FORMAT_COLUMN as FORMAT_COLUMN,
    POSITION as POSITION,
    refuse_later_format as refuse_later_format,
)
from ._fleet_writer import (
    fleet_columns_after as fleet_columns_after,
    stock_columns_after as stock_columns_after,
)
from ._parse import Origin as Origin, parse_problem as parse_problem
from ._settings import JOB_STATUS as JOB_STATUS, SECTIONS as SECTIONS
from ._template import explained_workbook as explained_workbook
from ._units import checked_positions as checked_positions, rows_of_components as rows_of_components
from ._writer import (
    Columns as Columns,
    Draft as Draft,
    draft_of as draft_of,
    problem_files as problem_files,
)
