"""A roster that things have overtaken, mended with as few moves as can be found.

A job that has begun stays, and so does any other that still keeps to every rule. The rest try in
turn: the nearest gap; another time for all their unit's jobs; and the place of another unit.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from jaxfleet._core._arrays import Indices, Mask
from jaxfleet.scheduling.people._board import Board, Booking
from jaxfleet.scheduling.people._crews import matched
from jaxfleet.scheduling.people._jobs import Jobs, Workplace
from jaxfleet.scheduling.people._staff import SLACK

_MOST_ARRIVALS = 12  # times at which a whole unit is tried
_RIVALS = 4  # So many of the next units to come are asked to make way, and of the least important.
_RIVALS_AT_ONCE = (2, 4, 8, 16)
# How often in all a unit is asked to, times the number of jobs. Each try takes longer with more.
_WORK, _FEWEST_TRIES = 20_000, 24


def mended(
    place: Workplace,
    jobs: Jobs,
    wanted: Sequence[Booking],
    now: float,
    deadline: float,
    sound: Mask,
) -> Board:
    """A board with the jobs that could be placed. Those of the highest ``weight`` go first.

    Bookings that are ``sound`` are known to keep to the rules among themselves.
    """
    board = Board(place, jobs, now, deadline)
    by_start = np.argsort([one.start for one in wanted], kind="stable")
    for job in by_start[np.argsort(~jobs.begun[by_start], kind="stable")].tolist():
        start, people, end = wanted[job]
        if jobs.begun[job] and people is None:  # Nobody is named, so whoever was free did it.
            crew = place.crews[jobs.crew[job]]
            anyone = matched(place.staff.able, crew, range(len(place.staff.names)))
            found = board.team_at(job, start, None)
            people = found[0] if found else anyone
        if jobs.begun[job] or sound[job]:
            board.book(job, start, people, end)
    mender = _Mender(board, wanted)
    mender.keep(board, by_start[~board.booked[by_start]])
    for units_jobs in mender.by_unit(~board.booked):
        board = mender.with_jobs(board, units_jobs)
    return board


def has_room(board: Board, job: int) -> bool:
    """Whether one more job fits on a board, if only its own unit's jobs may move."""
    mender = _Mender(board, [Booking()] * len(board.jobs))
    booked = mender.placed(board, [job]).booked
    return bool(booked[job] and booked[board.booked].all())


class _Mender:
    def __init__(self, board: Board, wanted: Sequence[Booking]) -> None:
        self._jobs, self._place = jobs, place = board.jobs, board.place
        self._weight = jobs.weights
        self._tries = max(_WORK // max(len(jobs), 1), _FEWEST_TRIES)

        def with_right_people(job: int, one: Booking) -> Booking:
            if one.people is None:
                return one
            crew, people = place.crews[jobs.crew[job]], set(one.people)
            right = len(people) == len(crew) and matched(place.staff.able, crew, people) is not None
            return one if right else one._replace(people=None)

        self._wanted = [with_right_people(job, one) for job, one in enumerate(wanted)]

    def keep(self, board: Board, kept: Indices) -> None:
        """Book those of some jobs that still fit as they are wanted."""
        for job in kept.tolist():
            start, people, _ = self._wanted[job]
            if people is not None and (found := board.fits(job, start, people)):
                board.book(job, *found)

    def by_unit(self, which: Mask) -> list[list[int]]:
        """Some jobs, unit by unit from the most important; none before one that it waits for."""
        jobs, in_order = self._jobs, np.concatenate(self._jobs.layers)
        chosen = in_order[which[in_order]]
        importance = np.bincount(jobs.unit[chosen], self._weight[chosen], len(self._place.room))
        units = np.unique(jobs.unit[chosen])
        by_importance = units[np.argsort(-importance[units], kind="stable")]
        return [chosen[jobs.unit[chosen] == unit].tolist() for unit in by_importance]

    def _lost(self, board: Board, among: Mask) -> float:
        return float(self._weight[among & ~board.booked].sum())

    def _movable(self, board: Board, units: Sequence[int]) -> Mask:
        return np.isin(self._jobs.unit, units) & board.booked & ~self._jobs.begun

    def with_jobs(self, board: Board, units_jobs: list[int]) -> Board:
        """The board with some more jobs of one unit, as far as room can be found or made."""
        at_stake = board.booked | np.isin(np.arange(len(self._jobs)), units_jobs)
        best = self.placed(board, units_jobs)
        for rivals in self._rivals(board, units_jobs) if self._lost(best, at_stake) else ():
            if self._tries <= 0 or best.booked[units_jobs].all():
                break
            self._tries -= len(rivals)
            tried, theirs = board.copy(), self._movable(board, rivals)
            tried.unbook(theirs)
            tried = self.placed(tried, units_jobs)
            if tried.booked[units_jobs].sum() > best.booked[units_jobs].sum():
                self.keep(tried, np.flatnonzero(theirs))
                for again in self.by_unit(theirs & ~tried.booked):
                    tried = self.placed(tried, again)
                best = min(best, tried, key=lambda one: self._lost(one, at_stake))
        return best

    def _rivals(self, board: Board, units_jobs: list[int]) -> list[list[int]]:
        """Other units whose jobs could make way: some by themselves, and then ever more at once."""
        jobs, at_stake = self._jobs, self._weight[units_jobs].sum()
        others = np.flatnonzero(
            board.booked & ~jobs.begun & (jobs.unit != jobs.unit[units_jobs[0]])
        )
        next_to_come = list(dict.fromkeys(jobs.unit[others[np.argsort(board.start[others])]]))
        need = self._place.pools.need[jobs.crew] > 0
        competing = np.unique(jobs.unit[others[(need[others] & need[units_jobs].any(0)).any(1)]])
        importance = np.bincount(jobs.unit[others], self._weight[others], len(self._place.room))
        least_important = competing[np.argsort(importance[competing], kind="stable")].tolist()
        # A unit that has begun needs its own bay, which the next to come would take.
        is_in = (jobs.begun & (jobs.unit == jobs.unit[units_jobs[0]])).any()
        alone = dict.fromkeys(next_to_come[: _RIVALS * is_in] + least_important[:_RIVALS])
        several = [
            least_important[:count]
            for count in _RIVALS_AT_ONCE
            if count < 2 * len(least_important)
            and importance[least_important[:count]].sum() < at_stake
        ]
        return [*([unit] for unit in alone), *several]

    def placed(self, board: Board, units_jobs: list[int]) -> Board:
        """With some jobs of one unit in the nearest gaps, or else with all its jobs moved."""
        of_unit = self._jobs.unit == self._jobs.unit[units_jobs[0]]
        at_stake = self._movable(board, [self._jobs.unit[units_jobs[0]]])
        at_stake[units_jobs], best = True, board.copy()
        for job in units_jobs:
            start, people, _ = self._wanted[job]
            beside_its_unit = np.nanmax(best.start[of_unit], initial=0)
            if found := best.gap(job, beside_its_unit if np.isnan(start) else start, people):
                best.book(job, *found)
        (together,), since = self.by_unit(at_stake), 0.0
        for _ in range(_MOST_ARRIVALS):
            if not self._lost(best, at_stake):
                break
            tried = board.copy()
            tried.unbook(together)
            vacancies = tried.stays()[2]
            for job in together:
                if found := tried.gap(job, team=self._wanted[job].people, since=since):
                    tried.book(job, *found)
            best = min(best, tried, key=lambda one: self._lost(one, at_stake))
            first = np.nanmin(tried.start[together], initial=inf)
            if (since := vacancies[vacancies > first + SLACK].min(initial=inf)) == inf:
                break
        return best
