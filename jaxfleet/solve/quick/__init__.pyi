from ._goal import Goal as Goal
from ._quick_plan import quick_levels as quick_levels, quick_plan as quick_plan
