from ._problem import new_problem as new_problem
from ._reading import (
    LogSettings as LogSettings,
    fitted_log as fitted_log,
    log_dialect as log_dialect,
)
from ._table import COLUMN_NAMES as COLUMN_NAMES
from ._update import updated_problem as updated_problem
