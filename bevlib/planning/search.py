"""The search for a robust plan: a race in which the plans that look best are examined ever harder."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence

import numpy as np

from bevlib.case import Plan
from bevlib.planning.knapsack import Catalogue
from bevlib.planning.ledger import Depth, Ledger
from bevlib.planning.plans import charger_ladder, covering_plan, measure_worth, neighbours, with_lanes

_MOST_ROUNDS = 30


def race(ledger: Ledger, plans: Iterable[Plan], depth: Depth, quota: Sequence[float] = (np.inf,) * 5) -> Plan:
    """Look harder at whichever plan looks best, until one still does at `depth`.

    Looking harder only raises a total, so with no `quota` the winner is the best of `plans` at that depth.
    `quota` limits how many plans may be taken to each depth.
    """
    queue = [(ledger.rank(plan), order, plan) for order, plan in enumerate(dict.fromkeys(plans))]
    first = min(queue)[2]
    heapq.heapify(queue)
    left, looks = list(quota), 0
    while queue and not ledger.run.out_of_time:
        _, order, plan = heapq.heappop(queue)
        if ledger[plan].depth >= depth:
            return plan
        deeper = Depth(ledger[plan].depth + 1)
        if left[deeper] > 0:
            left[deeper] -= 1
            looks += 1
            if depth == Depth.FULL:
                ledger.run.report("final", looks, None, f"worst case at least {ledger[plan].total:,.1f}")
            ledger.deepen(plan, deeper)
            heapq.heappush(queue, (ledger.rank(plan), order, plan))
    return first


def search_plans(ledger: Ledger, catalogue: Catalogue, rivals: Sequence[Plan]) -> None:
    """Improve on the rivals and the fixed-flow knapsack by local moves, then hold a full-strength final."""
    run, budget = ledger.run, ledger.budget
    random = np.random.default_rng(run.seed)
    cover = covering_plan(ledger)
    seeded = [with_lanes(ledger, cover), *rivals]
    ledger.deepen(min(seeded, key=ledger.rank), Depth.SHORT)
    leader = race(ledger, [*seeded, *charger_ladder(ledger, cover)], Depth.SHORT)
    scale = min(run.effort, 4) ** 0.5
    quota = (0, np.inf, max(4, 30 * scale), max(1, 5 * scale), 0)
    idle = 0
    for done in range(_MOST_ROUNDS):
        if run.out_of_time or idle >= max(1, round(3 * scale)):
            break
        worth = measure_worth(ledger, catalogue, leader)
        others = neighbours(catalogue, leader, worth, budget, max(10, round(80 * scale)), random)
        winner = race(ledger, [leader, *others], Depth.SHORT, quota)
        if winner != leader:
            # The challenger's worst discounts may hurt the leader too.
            ledger.search(leader, ledger.patterns[:1], effort=0)
        winner = min((leader, winner), key=ledger.rank)
        leader, idle = winner, idle + 1 if winner == leader else 0
        run.report("plans", done + 1, None, f"worst case {ledger[leader].total:,.1f}")

    examined = [plan for plan, entry in ledger.entries.items() if entry.depth >= Depth.SHORT]
    winner = race(ledger, examined or seeded, Depth.FULL, (0, 0, 0, 0, 3))
    race(ledger, [winner, *seeded], Depth.FULL)
    finalists = [plan for plan, entry in ledger.entries.items() if entry.depth == Depth.FULL]
    patterns = [pattern for plan in finalists if (pattern := ledger[plan].pattern)]
    for plan in finalists:
        for pattern in patterns:
            ledger.search(plan, [pattern], effort=0)
