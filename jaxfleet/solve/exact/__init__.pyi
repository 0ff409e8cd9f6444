from ._dominance_filter import paired as paired
from ._enumerate import Deadline as Deadline, Enumeration as Enumeration
from ._fronts import Fronts as Fronts, all_pairs as all_pairs, leaves as leaves
from ._merge import TooManyStatesError as TooManyStatesError, merged as merged
from ._methods import exact_front as exact_front, first_look as first_look
from ._near import Bounder as Bounder
from ._pointers import BackPointers as BackPointers
from ._prune import RESOLUTION as RESOLUTION
from ._redundant import birnbaum as birnbaum
from ._with_use import INSTANT as INSTANT, undominated_in as undominated_in
