from ._file import read_times as read_times
from ._times import COLUMN_NAMES as COLUMN_NAMES, Times as Times
