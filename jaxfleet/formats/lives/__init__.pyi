from ._age_measures import (
    DAYS as DAYS,
    Measured as Measured,
    measured as measured,
    one_measure as one_measure,
)
from ._fit_file import (
    ERROR_COLUMNS as ERROR_COLUMNS,
    fit_document as fit_document,
    parameters_csv as parameters_csv,
)
from ._history_file import fit_columns as fit_columns, history_document as history_document
from ._lifetimes import (
    COLUMN_NAMES as COLUMN_NAMES,
    Dating as Dating,
    read_lifetimes as read_lifetimes,
)
from ._near_twins import near_twins as near_twins
from ._prior_file import (
    GroupName as GroupName,
    beliefs_of as beliefs_of,
    measures_of as measures_of,
    names_of as names_of,
    read_prior as read_prior,
)
