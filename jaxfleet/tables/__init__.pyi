from ._cells import Cells as Cells
from ._columns import (
    NO as NO,
    NO_NAME as NO_NAME,
    NOTHING as NOTHING,
    TO_FILL_IN as TO_FILL_IN,
    YES as YES,
    YES_OR_NO as YES_OR_NO,
    Choice as Choice,
    Column as Column,
    Number as Number,
    Text as Text,
    is_date as is_date,
    with_dimension as with_dimension,
    word_key as word_key,
)
from ._conversion import (
    check_ages as check_ages,
    check_one_measure as check_one_measure,
    convert_measures as convert_measures,
)
from ._dates import (
    COMPACT as COMPACT,
    check_zones as check_zones,
    first_texts as first_texts,
    holds_dates as holds_dates,
    is_written_date as is_written_date,
    one_date as one_date,
    read_dates as read_dates,
    readings_of as readings_of,
    share_of_day as share_of_day,
)
from ._dialect import Dialect as Dialect, dialect_from as dialect_from, word_lists as word_lists
from ._grid import (
    HEAD as HEAD,
    Cell as Cell,
    Copy as Copy,
    Grid as Grid,
    Row as Row,
    as_cell as as_cell,
    as_text as as_text,
    is_remark as is_remark,
    python_grid as python_grid,
)
from ._header import (
    Header as Header,
    bare_key as bare_key,
    find_header as find_header,
    headings_of as headings_of,
    with_measures as with_measures,
)
from ._measures import (
    PLAIN as PLAIN,
    clock_hours as clock_hours,
    factor as factor,
    heading_measure as heading_measure,
    is_time as is_time,
    known_measure as known_measure,
    named_measure as named_measure,
    split_suffix as split_suffix,
)
from ._numbers import readings as readings
from ._reader import note_totals as note_totals, peek as peek, read_table as read_table
from ._selection import selection_mistakes as selection_mistakes
from ._sheets import Sheet as Sheet, workbook as workbook
from ._shifts import check_shifts as check_shifts
from ._source import (
    Source as Source,
    other_kind as other_kind,
    read_contents as read_contents,
    read_grid as read_grid,
)
from ._table import Table as Table
from ._text import decode as decode, read_bytes as read_bytes
from ._totals import named_totals as named_totals, outer_totals as outer_totals
from ._unread import (
    CANCELLED as CANCELLED,
    DONE as DONE,
    STATES as STATES,
    Doubt as Doubt,
    is_number as is_number,
    is_several as is_several,
    one_of as one_of,
    state_doubts as state_doubts,
)
from ._workbook import Workbook as Workbook, is_workbook as is_workbook
from ._writer import (
    HEADING_STYLE as HEADING_STYLE,
    OutputCell as OutputCell,
    columns_csv as columns_csv,
    csv_bytes as csv_bytes,
    tidy as tidy,
)
