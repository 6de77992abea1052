"""`design`: the choice of a plan."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from bevlib.api.solving import METHOD_SHARE, CaseSource, exact_method
from bevlib.arguments import BAND_SOURCES, checked_run, listed_starts, one_of, require_plan
from bevlib.assignment.band import Bands
from bevlib.assignment.service import reachable, require_service
from bevlib.case import Plan, require_amount
from bevlib.errors import InputError, InputWarning
from bevlib.io import load_case
from bevlib.problem import Problem
from bevlib.reporting import result_of
from bevlib.results import Result
from bevlib.run import Outcome, Progress, Run

DESIGN_METHODS = ("search", "enumerate", "cutting-plane")


def design(
    case: CaseSource,
    budget: float,
    alpha: float | None = None,
    *,
    band: float | None = None,
    band_from: str = "base",
    method: str | None = None,
    solver: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    jobs: int = 1,
    effort: float = 1.0,
    bound_effort: float | None = None,
    start: Result | Sequence[Result] | None = None,
    rivals: Iterable[Plan] = (),
    drop_unreachable: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Spend a budget on lanes, roads, projects and chargers so that the worst case is least, (15)-(18).

    Returns the plan with its worst-case flow and its cost. ``bound`` is below every affordable plan's
    worst case, and ``details["worst_case_bound"]`` is above this plan's. ``details["proved_gap"]`` is the
    distance between those two, as a share of the lower. ``details["savings"]`` and ``details["worths"]`` say
    why the plan was chosen. The parameters not listed here are those of `solve`.

    Parameters
    ----------
    budget
        The most that the plan may cost.
    method
        ``"search"``, ``"enumerate"`` for small cases, or the paper's ``"cutting-plane"``.
    start
        Earlier designs or worst cases. Their plans compete, if affordable, and their flows seed the
        searches. Pass the design for a smaller budget to carry it on.
    rivals
        More plans to compete in the final.
    drop_unreachable
        If no affordable plan serves every trip, choose among those that serve the most demand.
    """
    from bevlib.planning.choice import choose_plan

    run = checked_run(solver, seed, time_limit, jobs, effort, bound_effort, progress)
    method = one_of("method", method, DESIGN_METHODS)
    band_from = one_of("band_from", band_from, BAND_SOURCES)
    require_amount("budget", budget)
    case = load_case(case)
    bands = Bands(case, alpha, band, band_from, run.jobs)
    starts, rivals = listed_starts(start), list(rivals)
    for rival in rivals:
        require_plan("Each rival", rival)
    if method == "cutting-plane":
        if starts or rivals:
            warnings.warn(
                "The cutting-plane method takes no start and no rivals.", InputWarning, stacklevel=2
            )
        plan, outcome = _cutting_planes(bands, budget, drop_unreachable, run)
    else:
        plan, outcome = choose_plan(
            case, budget, bands, method, starts, rivals, drop_unreachable, run, exact_method
        )
    record: dict[str, Any] = {"model": "worst", "method": method, "seed": seed, "budget": budget}
    record |= {"alpha": alpha, "band": band, "band_from": band_from}
    return result_of(case, plan, reachable(Problem.of(case, plan)), outcome, bands.under(plan), **record)


def _cutting_planes(bands: Bands, budget: float, drop_unreachable: bool, run: Run) -> tuple[Plan, Outcome]:
    """The paper's design method, with the same bounds as the default's."""
    from bevlib.formulations.cutting_planes import cutting_planes
    from bevlib.planning.choice import with_design_bounds

    if bands.band_from == "plan":
        raise InputError("The cutting-plane method needs one band for all plans. Use the method 'search'.")
    whole = Problem.of(bands.case)
    served = reachable(whole)
    require_service(whole, served, drop_unreachable)
    band, method_run = bands.under(Plan())[served], run.with_share_of_time(METHOD_SHARE)
    plan, outcome = cutting_planes(whole.only(served), budget, band, method_run)
    return plan, with_design_bounds(bands.case, budget, bands, plan, outcome, run, exact_method)
