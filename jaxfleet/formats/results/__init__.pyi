from ._checkpoint import CheckpointFile as CheckpointFile
from ._columns import (
    campaign_columns as campaign_columns,
    component_columns as component_columns,
    plan_columns as plan_columns,
)
from ._document import Damaged as Damaged, json_fault as json_fault
from ._output_folder import OutputFolder as OutputFolder
from ._result_file import (
    campaign_document as campaign_document,
    json_bytes as json_bytes,
    load_result as load_result,
    plan_document as plan_document,
    result_document as result_document,
)
from ._stored_results import spent_jobs as spent_jobs
