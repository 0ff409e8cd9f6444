"""Which files a result becomes."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from jaxfleet._core import amount, counted
from jaxfleet.formats.people import schedule_document, schedule_sheets
from jaxfleet.formats.problem import fleet_columns_after, stock_columns_after
from jaxfleet.formats.results import json_bytes, result_document
from jaxfleet.formats.work_orders import work_order, work_order_csv, work_order_xlsx
from jaxfleet.problem import Extra, LimitCost, Plan, ProblemData, Result, plan_in_words
from jaxfleet.report._belonging import problem_of
from jaxfleet.report._page import report_html
from jaxfleet.report._pictures import drawn
from jaxfleet.report._words import RECOMMENDED, shortlist
from jaxfleet.scheduling.people import JobSchedule
from jaxfleet.staff import Clock, Staff
from jaxfleet.tables import columns_csv, workbook


def contents(problem: ProblemData, result: Result) -> dict[str, bytes]:
    """Each file under its name.

    Raises:
        InputError: If the result is of another problem.
    """
    for plan in (*result.plans, *(plan for _, _, plan in shortlist(result))):
        problem = problem_of(problem, plan)
    # XLA compiles the model without Python's lock, and the pictures are drawn meanwhile.
    with ThreadPoolExecutor(1) as painter:
        pictures = painter.submit(_pictures, problem, result)
        page = report_html(problem, result)
        files = {"result.json": json_bytes(result_document(result)), "report.html": page}
        for prefix, name, plan in shortlist(result):
            to_order = [extra for extra in result.to_order if result.plans[extra.plan] is plan]
            savings = result.limit_costs if prefix == RECOMMENDED else to_order
            files |= _tables(problem, plan, prefix, _title(name, plan), savings)
        return files | pictures.result()


def plan_contents(problem: ProblemData, plan: Plan, prefix: str, name: str) -> dict[str, bytes]:
    """The files that an option has, for any plan."""
    title = _title(name, plan)
    return _tables(problem, plan, prefix, title) | _gantt(problem, plan, prefix, title)


def schedule_contents(found: JobSchedule, staff: Staff, clock: Clock) -> dict[str, bytes]:
    """The files of a table of jobs."""
    title = f"{counted(len(found.jobs), 'job')}, makespan {amount(found.makespan)}"
    sheets = schedule_sheets(found, staff, clock)

    def draw() -> dict[str, bytes]:
        from jaxfleet.report._roster_plot import Bar, Chart, roster_png

        bars = [Bar(job.unit or job.job, job.people, job.start, job.end) for job in found.jobs]
        return {"schedule.png": roster_png(Chart(bars, staff, clock, None, "Time"), title)}

    return {
        "schedule.json": json_bytes(schedule_document(found)),
        "schedule.csv": work_order_csv(sheets[0]),
        "schedule.xlsx": workbook(sheets, title),
    } | drawn("schedule.png", draw)


def _tables(
    problem: ProblemData,
    plan: Plan,
    prefix: str,
    title: str,
    to_order: Sequence[Extra | LimitCost] = (),
) -> dict[str, bytes]:
    order, stock = work_order(problem, plan), stock_columns_after(problem, plan.levels)
    return {
        f"{prefix}-work-order.csv": work_order_csv(order),
        f"{prefix}-work-order.xlsx": work_order_xlsx(problem, plan, order, title, to_order),
        f"{prefix}-fleet.csv": columns_csv(fleet_columns_after(problem, plan.levels)),
    } | ({f"{prefix}-resources.csv": columns_csv(stock)} if stock else {})


def _gantt(problem: ProblemData, plan: Plan, prefix: str, title: str) -> dict[str, bytes]:
    def draw() -> dict[str, bytes]:
        from jaxfleet.report._gantt_plot import gantt_png

        return {f"{prefix}-gantt.png": gantt_png(problem, plan, title)}

    return drawn(f"{prefix}-gantt.png", draw)


def _pictures(problem: ProblemData, result: Result) -> dict[str, bytes]:
    """The plots' modules are imported while drawing, for even that fails under some settings."""

    def front() -> dict[str, bytes]:
        from jaxfleet.report._front_plot import front_png

        return (
            {"front.png": front_png(result)} if result.plans and result.method != "replan" else {}
        )

    def restarts() -> dict[str, bytes]:
        from jaxfleet.report._ensemble_plots import ensemble_pngs

        return ensemble_pngs(result.ensemble) if result.ensemble else {}

    files = drawn("front.png", front)
    for prefix, name, plan in shortlist(result):
        files |= _gantt(problem, plan, prefix, _title(name, plan))
    if result.ensemble is not None and len(result.ensemble.hypervolume) > 1:
        files |= drawn("A picture of the restarts", restarts)
    return files


def _title(name: str, plan: Plan) -> str:
    return ": ".join([", ".join(filter(None, [plan.labels.name, name])), plan_in_words(plan)])
