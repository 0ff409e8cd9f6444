from ._data import SearchSpec as SearchSpec, SearchState as SearchState, Sparrows as Sparrows
from ._hosts import HostLostError as HostLostError
from ._search import search as search
from ._state import Checkpoint as Checkpoint, EnsembleState as EnsembleState
