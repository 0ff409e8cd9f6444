from . import devices as devices, loops as loops, randoms as randoms
from ._arrays import (
    TINY as TINY,
    Floats as Floats,
    Indices as Indices,
    Levels as Levels,
    Mask as Mask,
    Numbers as Numbers,
)
from ._atomic import (
    make_folder as make_folder,
    rename as rename,
    unwritable as unwritable,
    write_bytes as write_bytes,
    write_draft as write_draft,
)
from ._batched import (
    Batched as Batched,
    concatenated as concatenated,
    in_32_bits as in_32_bits,
    selected as selected,
    width_for as width_for,
)
from ._errors import MOST_LISTED as MOST_LISTED, InputError as InputError, Mistake as Mistake
from ._figures import (
    about as about,
    amount as amount,
    counted as counted,
    digits as digits,
    percent as percent,
    rounded_up as rounded_up,
    within_error as within_error,
)
from ._folds import (
    at as at,
    at_row as at_row,
    highest as highest,
    summed as summed,
    where_highest as where_highest,
    where_rows as where_rows,
)
from ._interrupts import deferred_interrupt as deferred_interrupt
from ._kernel import (
    Optimisation as Optimisation,
    as_one_kernel as as_one_kernel,
    compiler_options as compiler_options,
    jitted as jitted,
    nested_loop as nested_loop,
)
from ._meshes import (
    outside_any_mesh as outside_any_mesh,
    replicated as replicated,
    shardable as shardable,
)
from ._names import (
    heading_key as heading_key,
    heading_words as heading_words,
    is_misspelling as is_misspelling,
    listed as listed,
    looked_up as looked_up,
    name_key as name_key,
    numbered as numbered,
    quoted as quoted,
    suggestion as suggestion,
)
from ._progress import (
    Progress as Progress,
    Tick as Tick,
    share_of as share_of,
    silent as silent,
    steady as steady,
)
from ._sizes import (
    LARGEST_AMOUNT as LARGEST_AMOUNT,
    LONGEST_LINE as LONGEST_LINE,
    MOST_ACTIONS as MOST_ACTIONS,
    MOST_BYTES as MOST_BYTES,
    MOST_CELLS as MOST_CELLS,
    MOST_COLUMNS as MOST_COLUMNS,
    MOST_COMPONENT_MISSIONS as MOST_COMPONENT_MISSIONS,
    MOST_COMPONENTS as MOST_COMPONENTS,
    MOST_DAYS as MOST_DAYS,
    MOST_EMPTY_ROWS as MOST_EMPTY_ROWS,
    MOST_EVENTS as MOST_EVENTS,
    MOST_FUTURES as MOST_FUTURES,
    MOST_JOBS as MOST_JOBS,
    MOST_LEVELS as MOST_LEVELS,
    MOST_LINKS as MOST_LINKS,
    MOST_MATCHES as MOST_MATCHES,
    MOST_MISSIONS as MOST_MISSIONS,
    MOST_PEOPLE as MOST_PEOPLE,
    MOST_PEOPLE_ROWS as MOST_PEOPLE_ROWS,
    MOST_RESOURCES as MOST_RESOURCES,
    MOST_STATIONS as MOST_STATIONS,
    MOST_UNITS as MOST_UNITS,
    MOST_USES as MOST_USES,
)
from ._snapshot import Snapshot as Snapshot, snapshot as snapshot
from ._warnings import (
    collected_warnings as collected_warnings,
    for_a_report as for_a_report,
    warn_about as warn_about,
)
from ._workers import Workers as Workers
from .devices import (
    SPREAD as SPREAD,
    calls_at_once as calls_at_once,
    cores as cores,
    local_devices as local_devices,
    on_accelerator as on_accelerator,
    placed as placed,
    sharded as sharded,
)

__version__: str
