"""Running every restart of every problem, a round of them at a time.

In a round, each process takes an equal share of the next jobs and spreads it over its devices. All
processes keep the same state, so all decide alike; the first alone writes the checkpoint.
"""

import math
import time
from collections.abc import Sequence
from functools import partial

import jax
import numpy as np

from jaxfleet._core import (
    InputError,
    Levels,
    deferred_interrupt,
    local_devices,
    placed,
    randoms,
    snapshot,
)
from jaxfleet.problem import Options, ProblemData
from jaxfleet.search import _archive, _block, _state
from jaxfleet.search._data import SearchSpec, SearchState, Sparrows, search_data
from jaxfleet.search._hosts import Hosts
from jaxfleet.search._scoring import objective_count, scored
from jaxfleet.search._state import Checkpoint, EnsembleState

_RECORDS = 20  # enough points to draw a curve of convergence
_SAME_SCORE = 1e-3  # Another device may round a long float32 computation this differently.
_KEEP_SECONDS = 3.0  # little work to lose, and a hundred times what writing takes
# Levels scored between two looks at the clock and the keyboard: a few tenths of a second.
_LEVELS_PER_LOOK = 5e7
# A CPU is fastest on a block that stays in its cache; an accelerator wants all that it can hold.
# Several processes wait for each other after every block, and so do better with larger ones.
_CPU_BLOCK_LEVELS, _SHARED_BLOCK_LEVELS = 2**18, 2**20
# The working copies that a step makes of each level in the flock, and of each cell of the tables.
_BYTES_PER_LEVEL, _BYTES_PER_CELL = 40, 32


class Run:
    """An ensemble of searches over problems of one structure.

    Attributes:
        state: What has been found.
        recorded: The generations at which the hypervolume is recorded.
        interrupted: Whether Ctrl-C stopped it.
    """

    def __init__(
        self,
        problems: Sequence[ProblemData],
        spec: SearchSpec,
        start: Levels,
        options: Options,
        checkpoint: Checkpoint,
    ) -> None:
        self._spec, self._start, self._options, self._checkpoint = spec, start, options, checkpoint
        self._hosts = Hosts(options.local)
        self._jobs = len(problems) * options.restarts
        self._data = [search_data(problem, spec, options.threshold) for problem in problems]
        self._least = np.array([problem.limits.min_capability or 0.0 for problem in problems])
        self._objective = None
        with jax.enable_x64(False):
            if options.objective is not None:
                example = self._data[0].fleet, self._data[0].lowest.astype(np.int32)
                self._objective = snapshot(options.objective, *example)
            self._objectives = objective_count(self._data[0], self._objective)
        marks = np.ceil(np.linspace(0, options.generations, _RECORDS + 1)[1:])
        self.recorded = np.unique(marks).astype(int)
        self._record_steps = self.recorded * _block.algorithm(spec).STEPS_PER_GENERATION + 1
        self.interrupted = False
        self.state = EnsembleState(
            0,
            [_archive.empty(0, self._data[0].lowest, self._objectives)] * len(problems),
            np.zeros((self._jobs, len(self.recorded)), np.float32),
            np.zeros((self._jobs, _state.COST_STEPS), np.float32),
        )
        self._digest = checkpoint.identify(problems, spec, start, options)
        checkpoint.resume(self.state, self._scores_hold)
        self._save()  # An unwritable checkpoint is better found out now.
        self._saved_at = -math.inf
        self._devices = local_devices()
        self._share = self._agreed_share()
        used = min(len(self._devices), self._share)
        self._devices, self._padded = self._devices[:used], self._share + -self._share % used

    def _scores_hold(self) -> bool:
        """Whether the user's objective still gives the stored plans the values stored with them."""
        if self._objective is None:
            return True
        state = self.state
        stored = list(zip(self._data, state.best, strict=True))
        if state.searches is not None:
            first = Sparrows(*(array[0] for array in state.searches.archive))
            stored.append((self._data[state.done // self._options.restarts], first))
        for data, plans in stored:
            if not (filled := np.isfinite(plans.violation)).any():
                continue
            with jax.enable_x64(False):
                with_objective = data._replace(objective=self._objective)
                now = jax.jit(scored, static_argnums=0)(
                    self._spec, with_objective, plans.levels[filled]
                )
            then = plans.objectives[filled]
            if now.objectives.shape != then.shape:
                return False
            if not np.allclose(now.objectives, then, rtol=_SAME_SCORE, atol=0):
                return False
        return True

    def _agreed_share(self) -> int:
        """How many jobs each process takes in a round; and a check that all run the same."""
        spec, table = self._spec, self._data[0].failure
        levels = (spec.population + spec.archive) * len(table)
        size = _BYTES_PER_LEVEL * levels + _BYTES_PER_CELL * table.size
        fit = self._options.memory * 1e9 / size
        if self._devices[0].platform == "cpu":
            block = _CPU_BLOCK_LEVELS if self._hosts.count == 1 else _SHARED_BLOCK_LEVELS
            fit = min(fit / len(self._devices), 2 ** math.floor(math.log2(block / levels)))
        where = [*self._digest, self.state.done, self.state.step]
        share = max(1, int(min(fit, self._jobs))) * len(self._devices)
        shares, states = self._hosts.gathered(
            (np.array([share], np.int32), np.array([where], np.int32))
        )
        if (states != states[0]).any():
            raise InputError(
                "the processes were given different problems, settings or checkpoints; give all "
                "the same, with the checkpoint on a disk that they share"
            )
        # Equal rounds, so that the last is not mostly padding.
        per_process = -(-self._jobs // len(shares))
        rounds = -(-per_process // int(shares.min()))
        return -(-per_process // rounds)

    def _save(self) -> None:
        if self._hosts.index == 0:
            self._checkpoint.keep(self.state)
        self._saved_at = time.monotonic()

    def finish(self, planned: Sequence[Levels]) -> None:
        """Run the jobs that are left, or until Ctrl-C; each problem also from its ``planned``."""
        self._starts = [np.vstack([planned_start, self._start]) for planned_start in planned]
        with deferred_interrupt() as self._stop, jax.enable_x64(False):
            while self.state.done < self._jobs and not self.interrupted:
                self._round()
        self._save()
        if self.state.searches is not None:
            self._merge(self.state.searches.archive)

    def _searches(self, jobs: np.ndarray, count: int) -> SearchState:
        """The states that this process's jobs start the round from."""
        state = self.state
        if state.searches is not None and len(state.searches.levels) >= count:
            return jax.tree.map(lambda array: array[jobs - state.done], state.searches)
        # A checkpoint from smaller rounds lacks some states, so that round is run again.
        state.step, seed = 0, self._options.seed
        first = partial(_block.first_state, self._spec, self._objectives, seed)
        pairs = zip(*np.divmod(jobs, self._options.restarts), strict=True)
        return _block.stacked(
            [first(self._data[p], self._starts[p], restart) for p, restart in pairs]
        )

    def _round(self) -> None:
        state, spec, share = self.state, self._spec, self._share
        count = min(share * self._hosts.count, self._jobs - state.done)
        rows = slice(state.done, state.done + count)
        jobs = state.done + self._hosts.index * share + np.arange(self._padded)
        jobs = np.minimum(jobs, rows.stop - 1)
        problems, restarts = np.divmod(jobs, self._options.restarts)
        data = _block.stacked([self._data[p] for p in problems])
        keys = randoms.keys(self._options.seed, restarts).T
        searches = self._searches(jobs, count)
        data, keys, searches = placed((data, keys, searches), self._devices)
        advance = partial(_block.compiled(spec, self._devices), self._objective)
        curves = state.convergence[jobs]

        def of_all(tree: tuple) -> tuple:
            mine = jax.tree.map(lambda array: np.asarray(array)[:share], tree)
            return jax.tree.map(lambda array: array[:count], self._hosts.gathered(mine))

        last = int(self._record_steps[-1])
        look = max(1, int(_LEVELS_PER_LOOK / (share * spec.population * len(self._start.T))))
        while state.step < last:
            goal, seen = min(state.step + look, last), []
            for record, step in enumerate(self._record_steps.tolist()):
                if state.step < step <= goal:
                    searches, state.step = advance(data, keys, searches, state.step, step), step
                    seen.append((record, searches.archive._replace(levels=None)))
            if state.step < goal:
                searches, state.step = advance(data, keys, searches, state.step, goal), goal
            jax.block_until_ready(searches)
            for record, archives in () if spec.own_objective else seen:
                steps = _state.step_functions(archives, spec.method)
                curves[:, record] = _state.areas(*steps, self._least[problems])
            self._options.progress("Searching", (state.done + count * goal / last) / self._jobs)
            if goal < last and self._must_pause():
                state.searches, state.convergence[rows] = of_all((searches, curves))
                if self.interrupted:
                    return
                self._save()

        archives, state.convergence[rows] = of_all((searches.archive, curves))
        if not spec.own_objective:
            state.attained[rows] = _state.sampled(*_state.step_functions(archives, spec.method))
        self._merge(archives)
        state.done, state.step, state.searches = rows.stop, 0, None
        if self._must_pause():
            self._save()

    def _must_pause(self) -> bool:
        """Whether any process has been interrupted, or finds that a checkpoint is due."""
        due = bool(self._options.checkpoint) and time.monotonic() > self._saved_at + _KEEP_SECONDS
        stop, due = map(bool, self._hosts.gathered(np.array([[self._stop.is_set(), due]])).max(0))
        self.interrupted = stop
        return stop or due

    def _merge(self, archives: Sparrows) -> None:
        """Add the archives of the jobs under way to their problems' fronts."""
        problems = (self.state.done + np.arange(len(archives.levels))) // self._options.restarts
        for problem in np.unique(problems):
            of_problem = Sparrows(*(array[problems == problem] for array in archives))
            self.state.best[problem] = _state.merged(self.state.best[problem], of_problem)
