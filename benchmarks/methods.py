"""Compare the paper's methods with the default ones, and print Markdown tables. See docs/search.md."""

import argparse
import os
import time
from functools import partial
from pathlib import Path

from engine import heading, row, timed
from engine_cases import tntp_case

import bevlib
from bevlib import paper
from bevlib.planning import fixed_flow_plan

ALPHAS = (0.01, 0.05, 0.10, 0.20)
DESIGN = {"alpha": paper.quoted("table4_alpha"), "bound_effort": 0}
WALL = time.perf_counter


def verified(function, case, *arguments, clock=time.process_time, **settings):
    seconds, result = timed(partial(function, case, *arguments, **settings), clock)
    bevlib.verify(case, result).require()
    return seconds, result


def extremes():
    """Each search from cold at its default effort, on one core and with only the quick bound."""
    heading("Case", "α", "Active set", "Search", "Search less active set", "CPU time, search over active set")
    for model in ("worst", "best"):
        for alpha in ALPHAS:
            (slow, theirs), (fast, ours) = (
                verified(bevlib.solve, "paper", model, alpha=alpha, method=method, bound_effort=0)
                for method in ("active-set", "search")
            )
            totals = (f"{theirs.total_time:,.1f}", f"{ours.total_time:,.1f}")
            lead = f"{ours.total_time - theirs.total_time:+z,.1f}"
            row(model, f"{alpha:.2f}", *totals, lead, f"{fast / slow:.1f}")


def defaults():
    """What `bevlib solve` does with no options but two cores: the search and then the bound."""
    heading("Network", "α", "Worst found", "Quick gap", "Bound", "Gap", "Wall (s)")
    for case, alpha in [*(("paper", alpha) for alpha in ALPHAS), ("sioux-falls", 0.1)]:
        seconds, result = verified(bevlib.solve, case, "worst", alpha=alpha, jobs=2, clock=WALL)
        quick = result.details["quick_bound"] / result.total_time - 1
        totals = f"{result.total_time:,.0f}", f"{quick:.1%}", f"{result.bound:,.0f}", f"{result.gap:.1%}"
        row(f"`{case}`", f"{alpha:.2f}", *totals, f"{seconds:.0f}")


def worst_case(case, plan):
    return verified(bevlib.solve, case, "worst", plan=plan, **DESIGN)[1]


def designs():
    """Every plan's worst case comes from the same full-strength search."""
    case = bevlib.load_case("paper")
    narrow = case.with_links(lane_capacity=0.1)
    columns = "Published plan", "Cutting planes", "Knapsack", "Knapsack for thin lanes", "Default"
    heading("Budget", *columns, "CPU time, default over cutting planes")
    for budget, published in paper.table4().set_index("budget")["plan"].drop(0).items():
        fast, ours = verified(bevlib.design, case, budget, **DESIGN)
        slow, theirs = verified(bevlib.design, case, budget, method="cutting-plane", **DESIGN)
        plans = (
            published,
            theirs.plan,
            fixed_flow_plan(case, budget),
            fixed_flow_plan(narrow, budget),
            ours.plan,
        )
        distinct = list(dict.fromkeys(plans))
        table = bevlib.sweep(case, {"plan": distinct}, worst_case, cache=None, progress=False)
        totals = dict(zip(distinct, table["total_time"], strict=True))
        row(f"{budget:g}", *(f"{totals[plan]:,.0f}" for plan in plans), f"{fast / slow:.1f}")


def city():
    """A search that the clock ends."""
    if not Path(os.environ.get("BEVLIB_TNTP") or "?").is_dir():
        print("Skipped city: set BEVLIB_TNTP to a copy of github.com/bstabler/TransportationNetworks.")
        return
    case = tntp_case("Anaheim")
    prue = bevlib.solve(case).total_time
    heading("Network", "Time limit (s)", "Wall (s)", "Status", "Worst over PRUE", "Gap")
    for limit in (10, 60):
        seconds, result = verified(
            bevlib.solve, case, "worst", alpha=0.1, time_limit=limit, jobs=2, clock=WALL
        )
        row(
            "Anaheim",
            f"{limit}",
            f"{seconds:.1f}",
            result.status,
            f"{result.total_time / prue:.3f}",
            f"{result.gap:.1%}",
        )


def main():
    parts = {part.__name__: part for part in (extremes, defaults, designs, city)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    bevlib.solve("figure1", "worst", alpha=0.1)  # Compiles the kernels and loads the solvers.
    for name in [only] if only else parts:
        parts[name]()


if __name__ == "__main__":
    main()
