from ._scheduler import (
    ALONE as ALONE,
    OrderMoves as OrderMoves,
    Scheduler as Scheduler,
    Timetable as Timetable,
    UnderWay as UnderWay,
    scheduler_for as scheduler_for,
)
