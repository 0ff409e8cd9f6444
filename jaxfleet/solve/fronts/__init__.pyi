from ._candidates import (
    SAME as SAME,
    TIME_ASIDE as TIME_ASIDE,
    Candidates as Candidates,
    merits as merits,
)
from ._front import Front as Front, Proof as Proof, gain_over as gain_over, odds as odds
from ._scoring import chances_in as chances_in, chances_of as chances_of, scored as scored
from ._selection import (
    ends_and_knees as ends_and_knees,
    progress_along as progress_along,
    shortlist as shortlist,
    spread as spread,
    useful_range as useful_range,
    worth_choosing as worth_choosing,
)
from ._solution import Solution as Solution
