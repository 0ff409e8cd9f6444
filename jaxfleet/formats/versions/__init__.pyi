from ._upgrades import (
    ASK_FOR_FORMAT as ASK_FOR_FORMAT,
    Digested as Digested,
    digested_in_format_1 as digested_in_format_1,
    needs_a_format as needs_a_format,
    upgraded_problem as upgraded_problem,
    upgraded_sections as upgraded_sections,
)
from ._versions import FORMATS as FORMATS, format_mistake as format_mistake
