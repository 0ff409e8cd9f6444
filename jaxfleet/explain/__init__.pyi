from ._effects import (
    Effects as Effects,
    effects_of as effects_of,
    gains_of as gains_of,
    total_changes as total_changes,
)
from ._finish import (
    capability_intervals as capability_intervals,
    finished as finished,
    without_unfinished as without_unfinished,
)
from ._result import explained as explained, infeasible as infeasible
from ._shortfall import evident_shortfall as evident_shortfall
from ._units import (
    finishing as finishing,
    how_left as how_left,
    left_down as left_down,
    parts_lacking as parts_lacking,
)
from ._why import (
    FOR_NO_WORK as FOR_NO_WORK,
    FOR_WORK as FOR_WORK,
    NO_SPARE as NO_SPARE,
    NOT_WORTH_IT as NOT_WORTH_IT,
    lacks_spare as lacks_spare,
    why_left as why_left,
    why_worked as why_worked,
)
