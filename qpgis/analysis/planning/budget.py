"""The best set of projects within a budget. Projects interact, so each set is solved as a whole."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

from qpgis.analysis.planning.batch import Batch
from qpgis.analysis.planning.edits import Candidate, combined
from qpgis.analysis.planning.study import Outcome

MOST_EXACT = 10  # affordable candidates
NEIGHBOURS = 40  # sets that each step of the search solves

Members = frozenset[int]  # places in the list of candidates


@dataclass(frozen=True)
class Choice:
    """The best set, and every affordable set that was solved."""

    best: Members
    exact: bool
    tried: dict[Members, Outcome]


def best_set(batch: Batch, candidates: Sequence[Candidate], budget: float) -> Choice:
    """The set that carries the most trips, in the least time. It holds nothing that provably adds nothing."""
    search = _Search(batch, candidates, budget)
    options = [index for index in range(len(candidates)) if search.affordable(frozenset([index]))]
    search.consider(frozenset([index]) for index in options)
    exact = len(options) <= MOST_EXACT
    (search.exhaust if exact else search.climb)(options)
    best = None
    while best != (best := search.best()):  # a set may do as well without one of its projects
        search.consider(best - {index} for index in best)
    return Choice(best, exact, search.tried)


class _Search:
    def __init__(self, batch: Batch, candidates: Sequence[Candidate], budget: float) -> None:
        self._batch, self._candidates, self._budget = batch, candidates, budget
        self.tried: dict[Members, Outcome] = {frozenset(): batch.base}

    def cost(self, members: Members) -> float:
        return sum(self._candidates[index].cost for index in members)

    def affordable(self, members: Members) -> bool:
        return self.cost(members) <= self._budget * (1 + 1e-9)

    def solve(self, sets: Sequence[Members]) -> list[Outcome]:
        edits = [combined(self._candidates[index].edit for index in sorted(members)) for members in sets]
        return self._batch.outcomes(edits, "Solving sets of projects")

    def consider(self, sets: Iterable[Members]) -> None:
        new = [members for members in sets if members not in self.tried]
        self.tried.update(zip(new, self.solve(new), strict=True))

    def best(self) -> Members:
        """The cheapest of the sets that the leader does not provably beat."""
        most = min(self.tried.values(), key=lambda outcome: outcome.unserved)
        level = {
            members: outcome for members, outcome in self.tried.items() if not most.trips_gained(outcome)
        }
        leader = min(level.values(), key=lambda outcome: outcome.total)
        equals = [members for members, outcome in level.items() if not leader.beats(outcome)]
        return min(equals, key=lambda members: (self.cost(members), len(members), sorted(members)))

    def exhaust(self, options: list[int]) -> None:
        """Every affordable set, but those with room for a project that cannot make things worse."""
        settings, edits = self._batch.study.settings, [candidate.edit for candidate in self._candidates]
        harmless = {
            index
            for index in options
            if settings.objective == "so" and not edits[index].closed and not edits[index].free_time
        }
        sets = (frozenset(some) for size in range(len(options) + 1) for some in combinations(options, size))
        self.consider(
            members
            for members in sets
            if self.affordable(members)
            and not any(self.affordable(members | {i}) for i in harmless - members)
        )

    def climb(self, options: list[int]) -> None:
        """Fill the budget greedily in several ways, then add, drop and swap projects while that helps."""
        base = self._batch.base
        alone = {index: self._gain(self.tried[frozenset([index])], base) for index in options}
        # Two bottlenecks in a row are worth nothing alone, but much when all the others are built.
        useful = frozenset(index for index in options if alone[index] >= 0)
        whole, *without = self.solve([useful, *(useful - {index} for index in useful)])
        last = alone | {index: self._gain(whole, rest) for index, rest in zip(useful, without, strict=True)}
        worth = {index: (alone[index] + last[index]) / 2 for index in options}
        self.consider(
            self._filled(frozenset(), values, per_cost)
            for values in (alone, last, worth)
            for per_cost in (True, False)
        )
        current = None
        while current != (current := self.best()):
            outside = [index for index in options if index not in current]
            cores = [current, *(current - {index} for index in current)]
            moves = [*cores, *(core | {index} for core in cores for index in outside)]
            moves += [self._filled(frozenset([index]), worth, True) for index in outside]
            fresh = {members for members in moves if self.affordable(members)} - self.tried.keys()
            ranked = sorted(fresh, key=lambda members: (-sum(worth[i] for i in members), sorted(members)))
            self.consider(ranked[:NEIGHBOURS])

    def _gain(self, outcome: Outcome, other: Outcome) -> float:
        """One number to order trials by, in which a trip carried outweighs any time saved."""
        trips = outcome.trips_gained(other)
        return trips * max(self._batch.base.total, 1.0) if trips else outcome.saved(other)

    def _filled(self, members: Members, value: dict[int, float], per_cost: bool) -> Members:
        def merit(index: int) -> float:
            return value[index] / (max(self._candidates[index].cost, 1e-12) if per_cost else 1)

        for index in sorted(value, key=merit, reverse=True):
            if value[index] > 0 and self.affordable(members | {index}):
                members |= {index}
        return members
