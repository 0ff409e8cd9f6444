"""How large the input may be."""

MOST_UNITS = 5_000
MOST_COMPONENTS = 500_000
MOST_LEVELS = 100
MOST_STATIONS = 200
MOST_ACTIONS = 200_000
MOST_RESOURCES = 10_000
MOST_USES = 30  # the resources that one action takes, beside its spare and its trade
# Pairs of a row of the actions table and a component that it is for.
MOST_MATCHES = 20_000_000
MOST_EVENTS = 5_000_000
MOST_MISSIONS = 1_000
MOST_FUTURES = 1_000_000
MOST_COMPONENT_MISSIONS = 2_000_000
# Costs and times are added up over a whole fleet, also in float32.
LARGEST_AMOUNT = 1e30
MOST_BYTES = 100_000_000

# Of one sheet, which is held as a full rectangle from A1 however few of its cells are filled.
MOST_CELLS = 20_000_000
# Twice a spreadsheet's height: a sheet that is formatted to its last row is saved with them all.
MOST_EMPTY_ROWS = 2**21
MOST_COLUMNS = 2**14
LONGEST_LINE = 1_000_000

MOST_PEOPLE = 1_000
MOST_PEOPLE_ROWS = 200_000
MOST_JOBS = 20_000  # of one schedule
MOST_LINKS = 1_000_000  # pairs of a job and one that it waits for
MOST_DAYS = 182  # for which shifts are laid out
