from ._result import (
    POLICIES as POLICIES,
    Campaign as Campaign,
    CostParts as CostParts,
    MissionMeans as MissionMeans,
    Policies as Policies,
    PolicyResult as PolicyResult,
    Saving as Saving,
    Spares as Spares,
)
from ._run import run_campaign as run_campaign
