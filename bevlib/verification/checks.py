"""The checks, in order: plan, paths, demand, charging, links, total, bound and equilibrium."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bevlib.case import Bools, Case, Floats, Plan
from bevlib.results import Result
from bevlib.verification.flows import Flows, Trips, numbers, read_flows
from bevlib.verification.report import Report
from bevlib.verification.roads import Roads

# The loosest relative gap at which a flow is still called an equilibrium, or a total optimal.
_LOOSEST_GAP = 1e-3
# Two solves of one PRUE give bands that agree to this share.
_BAND_AGREEMENT = 1e-6


def check(case: Case, result: Result, reference: Result | None = None, tolerance: float = 1e-6) -> Report:
    """Check a result against its case. `bevlib.verify` is the usual way in.

    Parameters
    ----------
    reference
        The PRUE with nothing built, on which a band given as alpha rests. It is checked too.
    tolerance
        Minutes by which a path's cost may miss. Flows, sums and link times may miss by a thousandth of
        this number, taken as a share.
    """
    report, trips = Report(), Trips(case)
    if result.model not in ("ue", "so", "best", "worst"):
        report.fail("model", f"{result.model!r} is not ue, so, best or worst")
        return report
    state = _Audit(trips, result, tolerance, report).run()
    if state is None:
        return report
    if result.model in ("ue", "so"):
        _check_equilibrium(state, trips, result, tolerance, report)
        return report
    bands = _bands(trips, result, reference, tolerance, report)
    if bands is not None:
        beyond = state.beyond(bands)
        report.excess = float(beyond.max())
        if report.excess > tolerance:
            report.fail("band", state.describe(trips, bands, tolerance))
        report.notes.append(f"Every used path is within its band of the cheapest, to {tolerance:g} min.")
    return report


@dataclass(frozen=True)
class _State:
    """What the path flows imply: a cost for each link and path, and the cheapest for each trip."""

    flows: Flows
    link_cost: Floats
    path_cost: Floats
    cheapest: Floats

    def beyond(self, bands: Floats) -> Floats:
        """Minutes by which each used path exceeds its cheapest plus its band."""
        excess = self.path_cost - (self.cheapest + bands)[self.flows.trip]
        return np.where(self.flows.flow > 0, excess, -math.inf)

    def describe(self, trips: Trips, bands: Floats, tolerance: float) -> str:
        beyond = self.beyond(bands)
        row, count = int(beyond.argmax()), int((beyond > tolerance).sum())
        trip = self.flows.trip[row]
        return (
            f"{self.flows.name(trips, row)} costs {self.path_cost[row]:.9g}, which is {beyond[row]:.3g} min "
            f"above the cheapest usable path ({self.cheapest[trip]:.9g}) plus the band ({bands[trip]:.6g})"
        ) + (f" (and {count - 1} more)" if count > 1 else "")


@dataclass(frozen=True)
class _Audit:
    """The checks that every model shares."""

    trips: Trips
    result: Result
    tolerance: float
    report: Report

    def run(self) -> _State | None:
        """Run the checks, and return None as soon as a fault leaves nothing to go on."""
        trips, result, report = self.trips, self.result, self.report
        flows = read_flows(result.paths, trips, report)
        if not self._plan_can_be_built() or flows is None:
            return None
        self._check_cost()
        roads = Roads(trips.case, result.plan)
        served = self._check_demand(flows, roads)
        charging, stated = flows.charging_times(trips, roads), numbers(result.paths["charging_time"])
        if np.isinf(charging).any():
            report.fail_where(
                "charge", np.isinf(charging), lambda row: f"{flows.name(trips, row)} falls below the reserve"
            )
            return None
        report.fail_where(
            "charging time",
            ~(np.abs(stated - charging) <= self.tolerance),
            lambda row: (
                f"{flows.name(trips, row)} states {stated[row]:.9g}; its least is {charging[row]:.9g}"
            ),
        )
        link_flow = np.bincount(flows.links, flows.flow[flows.row], roads.network.link_count).astype(float)
        times = roads.times(link_flow)
        self._check_links(link_flow, times)
        total = float(link_flow @ times + flows.flow @ charging)
        if self._differs(result.total_time, total):
            report.fail("total", f"it is stated as {result.total_time:.12g}, but the paths give {total:.12g}")
        self._check_bound(total)

        is_optimum = result.model == "so"
        link_cost = roads.times(link_flow, marginal=True) if is_optimum else times + roads.fixed_cost
        path_cost = flows.along(link_cost) + charging
        known = np.full(len(trips), math.inf)
        np.minimum.at(known, flows.trip, path_cost)
        cheapest = trips.cheapest(roads, link_cost, known, served)
        if not is_optimum:
            self._check_pairs(cheapest)
        return _State(flows, link_cost, path_cost, cheapest)

    def _differs(self, stated: Floats | float, true: Floats | float, floor: float = 0.0) -> Bools:
        share = max(self.tolerance * 1e-3, 1e-12)
        return ~(np.abs(np.subtract(stated, true)) <= share * np.maximum(np.abs(true), floor))

    def _plan_can_be_built(self) -> bool:
        case, plan = self.trips.case, self.result.plan
        faults = []
        for link, lanes in plan.lanes.items():
            if not 1 <= link <= case.network.link_count:
                faults.append(f"it widens link {link}, which the case lacks")
            if lanes > case.max_lanes:
                faults.append(f"it adds {lanes} lanes to link {link}, above the limit of {case.max_lanes}")
        if plan.lanes and case.network.lane_capacity is None:
            faults.append("it adds lanes, but the case has no lane_capacity")
        if not all(1 <= number <= len(case.candidates) for number in plan.chargers):
            faults.append("it builds a charger that is not among the case's candidates")
        elif len({case.candidates[number - 1].node for number in plan.chargers}) < len(plan.chargers):
            faults.append("it builds two chargers at one node")
        for fault in faults:
            self.report.fail("plan", fault)
        return not faults

    def _check_cost(self) -> None:
        case, result = self.trips.case, self.result
        cost = sum(case.candidates[number - 1].cost for number in result.plan.chargers)
        for link, lanes in result.plan.lanes.items():
            cost += math.nan if case.network.lane_cost is None else lanes * case.network.lane_cost[link - 1]
        priced = "the case has no lane_cost" if math.isnan(cost) else f"the plan costs {cost:.12g}"
        if result.plan_cost is not None and self._differs(result.plan_cost, cost):
            self.report.fail("cost", f"it is stated as {result.plan_cost:.12g}, but {priced}")
        if result.budget is not None and not cost <= result.budget and self._differs(cost, result.budget, 1):
            self.report.fail("budget", f"it is {result.budget:.12g}, but {priced}")

    def _check_demand(self, flows: Flows, roads: Roads) -> Bools:
        """Check that each trip is carried in full or truly cannot be made. Returns those not left out."""
        trips, report, table = self.trips, self.report, self.result.unserved
        listed = trips.find(table, "unserved", report)
        left_out = np.isin(np.arange(len(trips)), listed)
        carried = np.bincount(flows.trip, flows.flow, len(trips)).astype(float)
        report.fail_where(
            "demand",
            ~left_out & self._differs(carried, trips.volume),
            lambda trip: f"{trips.name(trip)} carries {carried[trip]:.12g} of {trips.volume[trip]:.12g}",
        )
        if len(listed) and listed.min() >= 0:
            unknown = np.full(len(trips), math.inf)
            usable = np.isfinite(trips.cheapest(roads, roads.network.free_flow_time, unknown, left_out))
            report.fail_where("unserved", usable, lambda trip: f"{trips.name(trip)} has a usable path")
            cause = np.where(
                roads.has_road(trips.origin[listed], trips.destination[listed]), "range", "network"
            )
            report.fail_where(
                "unserved",
                (table["cause"].to_numpy() != cause)
                | self._differs(numbers(table["demand"]), trips.volume[listed]),
                lambda row: (
                    f"{trips.name(listed[row])} should be listed with demand "
                    f"{trips.volume[listed[row]]:.12g} and cause {cause[row]}"
                ),
            )
            report.notes.append(f"The {left_out.sum()} trips left out have no usable path.")
        return ~left_out

    def _check_links(self, link_flow: Floats, times: Floats) -> None:
        network, table = self.trips.case.network, self.result.links
        ends = zip(network.tail.tolist(), network.head.tolist(), strict=True)
        expected = [
            [link, network.nodes[tail], network.nodes[head]] for link, (tail, head) in enumerate(ends, 1)
        ]
        if table.reindex(columns=["link", "from_node", "to_node"]).to_numpy(object).tolist() != expected:
            self.report.fail("links", "the table does not list the case's links in order")
            return
        flow, time = numbers(table["flow"]), numbers(table["time"])
        self.report.fail_where(
            "link flows",
            self._differs(flow, link_flow, floor=float(link_flow.mean())),
            lambda link: f"link {link + 1} states {flow[link]:.12g}; its paths carry {link_flow[link]:.12g}",
        )
        self.report.fail_where(
            "link times",
            self._differs(time, times),
            lambda link: f"link {link + 1} states {time[link]:.12g}; its flow gives {times[link]:.12g}",
        )

    def _check_bound(self, total: float) -> None:
        result = self.result
        is_upper = result.model == "worst" and result.budget is None
        for bound, above in ((result.bound, is_upper), (result.details.get("worst_case_bound"), True)):
            if bound is None or (bound >= total if above else bound <= total):
                continue
            if self._differs(bound, total):
                side = "above" if above else "below"
                self.report.fail("bound", f"{bound:.12g} should lie {side} the total, {total:.12g}")
        if result.status == "optimal" and (
            result.bound is None or abs(result.bound - total) > _LOOSEST_GAP * total
        ):
            self.report.fail("status", "it says optimal, but no bound meets the total")

    def _check_pairs(self, cheapest: Floats) -> None:
        table = self.result.pairs
        trip = self.trips.find(table, "pairs", self.report)
        if len(trip) and trip.min() >= 0:
            stated, true = numbers(table["cheapest"]), cheapest[trip]
            self.report.fail_where(
                "pairs",
                ~(np.abs(stated - true) <= self.tolerance) & self._differs(stated, true),
                lambda row: (
                    f"{self.trips.name(trip[row])} states a cheapest cost of {stated[row]:.12g}, "
                    f"but it is {true[row]:.12g}"
                ),
            )


def _check_equilibrium(state: _State, trips: Trips, result: Result, tolerance: float, report: Report) -> None:
    """Wardrop's condition path by path or, failing that, the relative gap that the result claims."""
    cost = "marginal cost" if result.model == "so" else "cost"
    no_band = np.zeros(len(trips))
    report.excess = float(state.beyond(no_band).max())
    if result.status == "not converged":
        report.fail("status", "the run did not converge")
    if report.excess <= tolerance:
        report.notes.append(f"Every used path has the least {cost}, to {tolerance:g} min.")
        return
    flows, claimed = state.flows, result.relative_gap
    gap = flows.flow @ (state.path_cost - state.cheapest[flows.trip]) / (flows.flow @ state.path_cost)
    # The margin allows for a gap taken as a share of the cheapest costs, and for rounding in the sums.
    if claimed is not None and claimed <= _LOOSEST_GAP and gap <= 1.01 * claimed + 1e-13:
        report.notes.append(
            f"The relative gap is {gap:.2g}, as claimed. Single paths miss the least {cost} by up to "
            f"{report.excess:.2g} min."
        )
        return
    report.fail(
        "equilibrium", f"the relative gap is {gap:.3g}, and {state.describe(trips, no_band, tolerance)}"
    )


def _bands(
    trips: Trips, result: Result, reference: Result | None, tolerance: float, report: Report
) -> Floats | None:
    """Each trip's band, from what the run was given. Stated bands are used once they agree with it."""
    if result.band is not None:
        bands = np.full(len(trips), float(result.band))
    else:
        given = [result.alpha if vehicle.alpha is None else vehicle.alpha for vehicle in trips.case.vehicles]
        costs = _reference_costs(trips, reference, tolerance, report)
        if costs is None:
            return None
        bands = np.array(given, float)[trips.vehicle] * costs
    if not (np.isfinite(bands) & (bands >= 0)).all():
        report.fail("band", "the result must state alpha or band, as a finite number that is zero or more")
        return None
    trip = trips.find(result.pairs, "pairs", Report())
    if len(trip) and trip.min() >= 0:
        stated, true = numbers(result.pairs["band"]), bands[trip]
        agrees = np.abs(stated - true) <= _BAND_AGREEMENT * true
        report.fail_where(
            "band",
            ~agrees,
            lambda row: f"{trips.name(trip[row])} states a band of {stated[row]:.9g}; it is {true[row]:.9g}",
        )
        bands[trip[agrees]] = stated[agrees]
    return bands


def _reference_costs(
    trips: Trips, reference: Result | None, tolerance: float, report: Report
) -> Floats | None:
    """Each trip's cheapest cost in the PRUE with nothing built, or None if `reference` is not that PRUE."""
    case, inner = trips.case, Report()
    costs, everyone = np.full(len(trips), math.inf), np.ones(len(trips), bool)
    if reference is None:
        roads = Roads(case, Plan())
        link_cost = roads.times(np.zeros(case.network.link_count)) + roads.fixed_cost
        if np.isfinite(trips.cheapest(roads, link_cost, costs, everyone)).any():
            inner.fail("model", "a band given as alpha needs the PRUE with nothing built")
    elif reference.model != "ue" or reference.plan != Plan():
        inner.fail("model", "it must be the PRUE with nothing built")
    elif (state := _Audit(trips, reference, tolerance, inner).run()) is not None:
        link_cost, costs = state.link_cost, state.cheapest
        allowed, no_band = max(tolerance, 1e-6), np.zeros(len(trips))
        if state.beyond(no_band).max() > allowed:
            inner.fail("equilibrium", state.describe(trips, no_band, allowed))
    for failure in inner.failures:
        report.fail("reference", failure)
    if not inner.ok:
        return None
    # A trip that needs a new charger takes its cost with the first candidate built at each empty site.
    taken, opened = {station.node for station in case.stations}, []
    for number, site in enumerate(case.candidates, 1):
        if site.node not in taken:
            taken.add(site.node)
            opened.append(number)
    costs = trips.cheapest(Roads(case, Plan(chargers=tuple(opened))), link_cost, costs, np.isinf(costs))
    return np.where(np.isinf(costs), 0.0, costs)
