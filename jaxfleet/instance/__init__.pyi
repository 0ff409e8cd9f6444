from ._additive import additive as additive
from ._changes import Changes as Changes, single_changes as single_changes
from ._granting import (
    Request as Request,
    Visits as Visits,
    granted as granted,
    request_for as request_for,
    slack_of as slack_of,
)
from ._instance import (
    FIRST_RESOURCE as FIRST_RESOURCE,
    MONEY as MONEY,
    Instance as Instance,
    kind_order as kind_order,
    slots_of as slots_of,
)
from ._of_fleet import (
    instance_of as instance_of,
    least_work as least_work,
    resource_slots as resource_slots,
)
from ._packing import Packing as Packing
from ._pivots import (
    MOST_LOG_ODDS as MOST_LOG_ODDS,
    Pivots as Pivots,
    pivots as pivots,
    spectrum_size as spectrum_size,
)
from ._slopes import (
    DOWN as DOWN,
    LEAST_LEFT as LEAST_LEFT,
    TINY_32 as TINY_32,
    blocks as blocks,
    by_unit as by_unit,
    gain_of as gain_of,
    standing as standing,
    stops_its_unit as stops_its_unit,
    units_of as units_of,
    weighed_parts as weighed_parts,
)
from ._targets import (
    QUIET as QUIET,
    PricedPlans as PricedPlans,
    Prices as Prices,
    Targets as Targets,
    noises as noises,
)
