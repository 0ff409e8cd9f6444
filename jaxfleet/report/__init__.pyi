from ._belonging import problem_of as problem_of
from ._campaign_contents import campaign_contents as campaign_contents
from ._campaign_plot import FIGURES as FIGURES, draw_campaign as draw_campaign
from ._campaign_words import (
    ages_in_words as ages_in_words,
    answer as answer,
    budget_table as budget_table,
    policy_table as policy_table,
    spares_in_words as spares_in_words,
    spares_table as spares_table,
    unpriced_downtime as unpriced_downtime,
)
from ._contents import (
    contents as contents,
    plan_contents as plan_contents,
    schedule_contents as schedule_contents,
)
from ._failures_plot import failures_plot as failures_plot
from ._figure import pages as pages, png as png
from ._front_plot import draw_front as draw_front
from ._gantt_plot import draw_gantt as draw_gantt
from ._pictures import drawn as drawn
from ._probability_plot import probability_plot as probability_plot
from ._total_words import (
    headline as headline,
    limit_cost_table as limit_cost_table,
    outlook_in_words as outlook_in_words,
    total_in_words as total_in_words,
    total_table as total_table,
    unpriced_in_words as unpriced_in_words,
    work_table as work_table,
)
from ._week_words import (
    changed_plans as changed_plans,
    changes_table as changes_table,
    due_in_words as due_in_words,
    left_down_by_option as left_down_by_option,
    left_down_in_words as left_down_in_words,
    order_table as order_table,
    past_replace_at as past_replace_at,
)
from ._words import (
    Table as Table,
    already_enough as already_enough,
    binding_table as binding_table,
    ceiling_in_words as ceiling_in_words,
    finishing_in_words as finishing_in_words,
    gap_in_percent as gap_in_percent,
    options_in_words as options_in_words,
    options_of as options_of,
    shortlist as shortlist,
    status_in_words as status_in_words,
)
