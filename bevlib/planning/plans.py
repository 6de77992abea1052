"""Where plans come from: all that are affordable, those that serve most trips, and a plan's neighbours."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from bevlib.case import Bools, Case, Floats, NodeId, Plan
from bevlib.planning.knapsack import COST_TOLERANCE, Catalogue, fixed_flow_plan
from bevlib.planning.ledger import Ledger

_LINKS_MEASURED = 60
_MOST_SITE_SETS = 2000


def affordable_plans(catalogue: Catalogue, budget: float) -> Iterator[Plan]:
    """Every plan within the budget, the empty one first."""
    lanes, site = len(catalogue.link), catalogue.site
    stack: list[tuple[tuple[int, ...], float]] = [((), budget + COST_TOLERANCE)]
    while stack:
        bought, left = stack.pop()
        chosen = np.zeros(len(catalogue.cost), dtype=bool)
        chosen[list(bought)] = True
        yield catalogue.plan(chosen)
        # Items are added in order, a link's lanes one after another, and one charger to a node.
        follows = (catalogue.lane == 1) | np.roll(chosen[:lanes], 1)
        open_items = np.append(follows, ~np.isin(site, site[chosen[lanes:]])) & (catalogue.cost <= left)
        open_items[: bought[-1] + 1 if bought else 0] = False
        stack += [
            ((*bought, item), left - catalogue.cost[item]) for item in np.flatnonzero(open_items).tolist()
        ]


def covering_plan(ledger: Ledger) -> Plan:
    """The cheapest chargers that serve the most demand: exact up to ten sites, and perhaps greedy beyond."""
    case = ledger.case
    sites = _cheapest_new_sites(case)

    def rank(plan: Plan) -> tuple[float, float]:
        return ledger[plan].lost_demand, ledger[plan].cost

    everything = Plan(chargers=sites)
    least_lost = rank(everything)[0]
    if rank(Plan())[0] == least_lost:
        return Plan()
    cost = np.full(len(case.candidates), np.inf)
    cost[np.array(sites) - 1] = [case.candidates[number - 1].cost for number in sites]
    nothing = np.zeros(0, dtype=int)
    options = list(
        islice(affordable_plans(Catalogue(case, nothing, nothing, cost), ledger.budget), _MOST_SITE_SETS)
    )
    if len(options) == _MOST_SITE_SETS:
        plan = everything
        while ledger[plan].cost > ledger.budget + COST_TOLERANCE:
            plan = min(
                (Plan(chargers=tuple(set(plan.chargers) - {site})) for site in plan.chargers), key=rank
            )
        options.append(plan)
    return min(options, key=rank)


def _cheapest_new_sites(case: Case) -> tuple[int, ...]:
    """Reach depends on where chargers stand and not on their speed, so only these sites can add to it."""
    taken = {station.node for station in case.stations}
    cheapest: dict[NodeId, int] = {}
    for number, site in sorted(enumerate(case.candidates, 1), key=lambda pair: pair[1].cost):
        if site.node not in taken:
            cheapest.setdefault(site.node, number)
    return tuple(cheapest.values())


def charger_ladder(ledger: Ledger, cover: Plan) -> list[Plan]:
    """Add chargers to `cover` one at a time, always the best buy, and fill each rung's budget with lanes.

    Chargers stand in for one another, so their worths do not add up. Each is measured again when its turn
    comes.
    """
    case, scratch = ledger.case, Ledger(ledger.case, ledger.budget, ledger.band, ledger.run)
    plan, rungs = cover, []
    rates = dict.fromkeys(range(1, len(case.candidates) + 1), np.inf)

    def total(other: Plan) -> float:
        return scratch[other].total or scratch.try_patterns(other, ledger.patterns[:1])

    while rates and not ledger.run.out_of_time:
        number = max(rates, key=lambda candidate: rates[candidate])
        site = case.candidates[number - 1]
        kept = (held for held in plan.chargers if case.candidates[held - 1].node != site.node)
        richer = Plan(chargers=(*kept, number))
        if scratch[richer].cost > ledger.budget + COST_TOLERANCE:
            del rates[number]
            continue
        rates[number] = (total(plan) - total(richer)) / max(scratch[richer].cost - scratch[plan].cost, 1e-9)
        if rates[number] >= max(rates.values()) and rates.pop(number) > 0:
            plan = richer
            rungs.append(with_lanes(ledger, plan))
    return rungs


def with_lanes(ledger: Ledger, chargers: Plan) -> Plan:
    """These chargers, and the fixed-flow knapsack's lanes for the rest of the budget."""
    left = max(ledger.budget - (ledger.case.plan_cost(chargers) or 0), 0)
    return Plan(fixed_flow_plan(ledger.case.with_plan(chargers), left).lanes, chargers.chargers)


def measure_worth(ledger: Ledger, catalogue: Catalogue, plan: Plan) -> Floats:
    """What each item takes off the worst case near this plan, with drivers free to change route.

    The next and the last lane of a link are measured, and the others follow in the ratio of their fixed-flow
    savings. Items are tried alone and without regard to the budget.
    """
    entry, held, lanes = ledger[plan], catalogue.items(plan), len(catalogue.link)
    assert entry.pattern is not None
    pattern = entry.pattern
    savings = catalogue.savings(pattern.paths.load(pattern.paths.flow, ledger.case.network.link_count))
    scratch = Ledger(ledger.case, ledger.budget, ledger.band, ledger.run)

    def total(chosen: Bools) -> float:
        other = catalogue.plan(chosen)
        stranding = scratch[other].lost_demand > entry.lost_demand
        return 10 * entry.total if stranding else scratch.try_patterns(other, [pattern])

    here = total(held)
    worth = np.zeros(len(held))
    lane_count = ledger.case.added_lanes(plan)[catalogue.link]
    next_lanes = np.flatnonzero((catalogue.lane == lane_count + 1) & (savings[:lanes] > 0))
    promising = np.argsort(catalogue.cost[next_lanes] / savings[next_lanes], kind="stable")[:_LINKS_MEASURED]
    for item in (*np.flatnonzero(catalogue.lane == lane_count), *next_lanes[promising]):
        if ledger.run.out_of_time:
            break
        changed = held.copy()
        changed[item] = not held[item]
        gain = (total(changed) - here) * (1 if held[item] else -1)
        alike = np.flatnonzero((catalogue.link == catalogue.link[item]) & (held[:lanes] == held[item]))
        worth[alike] = gain * (savings[alike] / savings[item] if savings[item] else 1)
    for node in np.unique(catalogue.site):
        options = lanes + np.flatnonzero(catalogue.site == node)
        without = held.copy()
        without[options] = False
        bare = total(without) if held[options].any() else here
        for item in options:
            worth[item] = bare - total(without | (np.arange(len(held)) == item))
    return worth


def neighbours(
    catalogue: Catalogue, plan: Plan, worth: Floats, budget: float, count: int, random: np.random.Generator
) -> list[Plan]:
    """Plans that the worths favour: the knapsack, greedy fills under noise, and a lane or charger less."""
    held, cost, lanes = catalogue.items(plan), catalogue.cost, len(catalogue.link)
    site = np.append(np.full(lanes, -1), catalogue.site)
    found = {catalogue.best_buy(worth, budget): np.inf}
    for _ in range(12 * count):
        noisy = worth * np.exp(random.normal(0, random.choice([0.1, 0.3, 0.8]), len(worth)))
        # Favouring what is held keeps most neighbours close, where the measurements hold.
        noisy[held] *= random.choice([1.0, 1.5, 4.0])
        noisy[random.random(len(worth)) < 1 / (1 + held.sum())] = 0
        # Each new charger was measured alone, so take few of them at once.
        noisy[random.permutation(np.flatnonzero(~held & (site >= 0)))[random.integers(3) :]] = 0
        chosen, left = np.zeros(len(worth), dtype=bool), budget + COST_TOLERANCE
        useful = np.flatnonzero(noisy > 0)
        for item in useful[np.argsort(cost[useful] / noisy[useful], kind="stable")].tolist():
            if cost[item] <= left and (item < lanes or not chosen[site == site[item]].any()):
                chosen[item], left = True, left - cost[item]
        found.setdefault(catalogue.plan(chosen), worth[chosen].sum())
    favoured = sorted(found, key=lambda other: -found[other])[:count]
    doubtful = np.flatnonzero(held & (worth <= 0))
    return favoured + [catalogue.plan(held & (np.arange(len(held)) != item)) for item in doubtful]
