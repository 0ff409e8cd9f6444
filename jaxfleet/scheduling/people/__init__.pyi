from ._lower_bound import Bound as Bound, lower_bound as lower_bound
from ._result import JobSchedule as JobSchedule, ScheduledJob as ScheduledJob
from ._scheduler import PeopleScheduler as PeopleScheduler
from ._search import shortest as shortest
from ._staffed import staffed_as_given as staffed_as_given, workforce_of as workforce_of
