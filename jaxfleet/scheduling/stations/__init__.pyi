from ._arguments import search_mistakes as search_mistakes
from ._bounds import lower_bound as lower_bound
from ._chains import accepts as accepts
from ._makespan import makespan as makespan
from ._schedule import SchedulingInterrupted as SchedulingInterrupted, schedule as schedule
from ._scheduler import StationScheduler as StationScheduler
from ._timetable import Schedule as Schedule
