from ._marks import checked_now as checked_now
from ._plan_file import read_plan as read_plan
from ._reader import read_work_order as read_work_order
from ._writer import (
    spare_and_trade as spare_and_trade,
    work_order as work_order,
    work_order_csv as work_order_csv,
    work_order_xlsx as work_order_xlsx,
)
