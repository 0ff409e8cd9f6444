"""Running every restart of every problem, a round of them at a time.

In a round, each process takes an equal share of the next jobs and spreads it over its devices. All
processes keep the same ledger, so all decide alike; the first alone writes the checkpoint.
"""

import math
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import jax
import numpy as np

from jaxfleet import _random
from jaxfleet._devices import local_devices
from jaxfleet._errors import InputError
from jaxfleet.planning._front import Levels
from jaxfleet.planning._menu import Menu
from jaxfleet.planning._options import Options
from jaxfleet.planning.search import _archive, _block, _checkpoint, _ledger
from jaxfleet.planning.search._hosts import gathered
from jaxfleet.planning.search._terrain import Blueprint, Flock, Sparrows, objective_count, survey

_RECORDS = 20
_CHECKPOINT_SECONDS = 3.0
# Levels scored between two looks at the clock and the keyboard: a few tenths of a second.
_LEVELS_PER_LOOK = 5e7
# A CPU is fastest on a block that stays in its cache; an accelerator wants all that it can hold.
# Several processes wait for each other after every block, and so do better with larger ones.
_CPU_BLOCK_LEVELS = 2**18
_BYTES_PER_LEVEL = 40


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Turn a first Ctrl-C into an event, to stop at a clean point. A second one stops at once."""
    event = threading.Event()
    ours = threading.current_thread() is threading.main_thread()
    if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield event
        return

    def note(*_: object) -> None:
        event.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, note)
    try:
        yield event
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


class Run:
    """An ensemble of searches over problems of one structure.

    Attributes:
        ledger: What has been found.
        recorded: The generations at which the hypervolume is recorded.
        interrupted: Whether Ctrl-C stopped it.
    """

    def __init__(
        self, menus: Sequence[Menu], blueprint: Blueprint, start: Levels, options: Options
    ) -> None:
        self._blueprint, self._start, self._options = blueprint, start, options
        self.restarts = options.restarts or 1
        generations = options.generations or 1000
        threshold = 0.9 if options.threshold is None else options.threshold
        self._jobs = len(menus) * self.restarts
        self._terrains = [survey(menu, blueprint, threshold) for menu in menus]
        self._least = np.array([menu.problem.min_capability or 0.0 for menu in menus])
        self._objectives = objective_count(blueprint, self._terrains[0])
        self.recorded = np.unique(np.ceil(np.linspace(0, generations, _RECORDS + 1)[1:])).astype(
            int
        )
        self._record_steps = self.recorded * _block.algorithm(blueprint).STEPS_PER_GENERATION + 1
        self.interrupted = False
        self.ledger = _ledger.Ledger(
            0,
            [_archive.empty(0, self._terrains[0].lowest, self._objectives)] * len(menus),
            np.zeros((self._jobs, len(self.recorded)), np.float32),
            np.zeros((self._jobs, _ledger.COST_STEPS), np.float32),
        )

        self._path = None if options.checkpoint is None else Path(options.checkpoint)
        own = getattr(blueprint.objective, "__qualname__", type(blueprint.objective).__name__)
        sizes = blueprint.population, blueprint.archive, generations, self.restarts
        settings = (blueprint.method, *sizes, options.seed, float(threshold), own)
        self._digest = _checkpoint.fingerprint([menu.problem for menu in menus], start, settings)
        if self._path and self._path.exists():
            _checkpoint.read(self._path, self._digest, self.ledger)
        self._save()  # An unwritable checkpoint is better found out now.
        self._saved_at = -math.inf
        self._devices = local_devices()
        self._share = self._agreed_share()
        used = min(len(self._devices), self._share)
        self._devices, self._padded = self._devices[:used], self._share + -self._share % used

    def _agreed_share(self) -> int:
        """How many jobs each process takes in a round; and a check that all run the same."""
        blueprint, table = self._blueprint, self._terrains[0].failure
        levels = (blueprint.population + blueprint.archive) * len(table)
        fit = (self._options.memory or 1) * 1e9 / (_BYTES_PER_LEVEL * levels + 32 * table.size)
        if self._devices[0].platform == "cpu":
            block = _CPU_BLOCK_LEVELS * (1 if jax.process_count() == 1 else 4)
            fit = min(fit / len(self._devices), 2 ** math.floor(math.log2(block / levels)))
        state = [*self._digest, self.ledger.done, self.ledger.step]
        own = max(1, int(min(fit, self._jobs))) * len(self._devices)
        shares, states = gathered((np.array([own], np.int32), np.array([state], np.int32)))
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
        if self._path and jax.process_index() == 0:
            _checkpoint.write(self._path, self._digest, self.ledger)
        self._saved_at = time.monotonic()

    def finish(self) -> None:
        """Run the jobs that are left, or until Ctrl-C."""
        with _deferred_interrupt() as self._stop, jax.enable_x64(False):
            while self.ledger.done < self._jobs and not self.interrupted:
                self._round()
        self._save()
        if self.ledger.flocks is not None:
            self._merge(self.ledger.flocks.archive)

    def _flocks(self, jobs: np.ndarray, count: int) -> Flock:
        """The states that this process's jobs start the round from."""
        ledger = self.ledger
        if ledger.flocks is not None and len(ledger.flocks.levels) >= count:
            return jax.tree.map(lambda array: array[jobs - ledger.done], ledger.flocks)
        # A checkpoint from smaller rounds lacks some states, so that round is run again.
        ledger.step, seed = 0, self._options.seed
        return _block.stacked(
            [
                _block.first_flock(
                    self._blueprint, self._terrains[p], self._objectives, self._start, seed, restart
                )
                for p, restart in zip(*np.divmod(jobs, self.restarts), strict=True)
            ]
        )

    def _round(self) -> None:
        ledger, blueprint, share = self.ledger, self._blueprint, self._share
        count = min(share * jax.process_count(), self._jobs - ledger.done)
        rows = slice(ledger.done, ledger.done + count)
        jobs = ledger.done + jax.process_index() * share + np.arange(self._padded)
        jobs = np.minimum(jobs, rows.stop - 1)
        problems, restarts = np.divmod(jobs, self.restarts)
        terrains = _block.stacked([self._terrains[p] for p in problems])
        keys = _random.keys(self._options.seed, restarts).T
        terrains, keys, flocks = _block.placed(
            (terrains, keys, self._flocks(jobs, count)), self._devices
        )
        advance, curves = _block.compiled(blueprint, self._devices), ledger.convergence[jobs]

        def of_all(tree: tuple) -> tuple:
            mine = jax.tree.map(lambda array: np.asarray(array)[:share], tree)
            return jax.tree.map(lambda array: array[:count], gathered(mine))

        last = int(self._record_steps[-1])
        look = max(1, int(_LEVELS_PER_LOOK / (share * blueprint.population * len(self._start.T))))
        while ledger.step < last:
            goal, seen = min(ledger.step + look, last), []
            for record, step in enumerate(self._record_steps.tolist()):
                if ledger.step < step <= goal:
                    flocks, ledger.step = advance(terrains, keys, flocks, ledger.step, step), step
                    seen.append((record, flocks.archive._replace(levels=None)))
            if ledger.step < goal:
                flocks, ledger.step = advance(terrains, keys, flocks, ledger.step, goal), goal
            jax.block_until_ready(flocks)
            for record, archives in seen if blueprint.objective is None else ():
                stairs = _ledger.staircases(archives, blueprint.method)
                curves[:, record] = _ledger.areas(*stairs, self._least[problems])
            self._options.progress("Searching", (ledger.done + count * goal / last) / self._jobs)
            if goal < last and self._must_pause():
                ledger.flocks, ledger.convergence[rows] = of_all((flocks, curves))
                if self.interrupted:
                    return
                self._save()

        archives, ledger.convergence[rows] = of_all((flocks.archive, curves))
        if blueprint.objective is None:
            ledger.attained[rows] = _ledger.sampled(*_ledger.staircases(archives, blueprint.method))
        self._merge(archives)
        ledger.done, ledger.step, ledger.flocks = rows.stop, 0, None
        if self._must_pause():
            self._save()

    def _must_pause(self) -> bool:
        """Whether any process has been interrupted, or finds that a checkpoint is due."""
        due = bool(self._path) and time.monotonic() > self._saved_at + _CHECKPOINT_SECONDS
        stop, due = map(bool, gathered(np.array([[self._stop.is_set(), due]])).max(0))
        self.interrupted = stop
        return stop or due

    def _merge(self, archives: Sparrows) -> None:
        """Add the archives of the jobs under way to their problems' fronts."""
        problems = (self.ledger.done + np.arange(len(archives.levels))) // self.restarts
        for problem in np.unique(problems):
            own = Sparrows(*(array[problems == problem] for array in archives))
            self.ledger.best[problem] = _ledger.merged(self.ledger.best[problem], own)
