from ._bound import bounded as bounded
from ._find import find_plans as find_plans
from ._in_time import (
    along_found as along_found,
    fit_in_time as fit_in_time,
    scheduled as scheduled,
    with_better_candidates as with_better_candidates,
    without_late as without_late,
)
from ._least_total import LeastTotal as LeastTotal
from ._task import Task as Task
from ._what_ifs import WhatIf as WhatIf, answered as answered
