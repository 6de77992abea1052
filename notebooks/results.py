# ---
# jupyter:
#   bevlib:
#     seconds: 480
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The results
#
# **Which of the paper's results can be reproduced, and which conclusions survive a stronger search?**
#
# This chapter reruns the experiments of Section 6 of {cite:t}`xin2022`, with the published values beside
# ours, and ends with a scorecard. It rests on [the recovered inputs](recovering.py), and uses [the
# search](search.py), [the bounds](bounds.py) and [the robust design](robust_design.py).
#
# Three kinds of number appear. *Published* values are the paper's. *Found* values belong to flows that we
# computed and verified. *Bounds* are proved. Ours all depend on the demand, which is inferred, and the
# designs also depend on the capacity of a lane, which is assumed.

# %% tags=["parameters"]
case = "paper"  # a bundled name, or the path of your own case
alpha = 0.10  # the band for Table 4, as a share of the PRUE time
budgets = [0.0, 20.0, 40.0, 60.0, 80.0, 100.0]
lane_scales = [0.05, 0.25, 0.5, 2.0]  # other capacities for a lane, as multiples of the case's own
effort = 0.3  # the length of the main searches; bevlib's default is 1
seed = 0
quick = False

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import bevlib
from bevlib import book, paper, plots
from bevlib.planning import fixed_flow_plan
from bevlib.routing import charging_stops

book.start()

# %% [markdown]
# ## The experiment
#
# The paper varies two things: the band, from $\alpha = 0$ to 0.20, and the budget. With a case of your own
# the same experiments run, and the published values are left out.

# %%
city = bevlib.load_case(case)
is_paper = case == "paper"
prue, optimum = book.solve(city, "ue"), book.solve(city, "so")
book.save(prue, "prue")

table_alphas = [paper.quoted("table2_alpha"), paper.quoted("table3_alpha")]
table4_alpha, printed_plans = paper.quoted("table4_alpha"), paper.table4().set_index("budget")
key_alphas = sorted({0.01, table4_alpha, alpha, *table_alphas})
alphas = sorted({0.0, *key_alphas} | (set() if quick else {step / 100 for step in range(21)}))
budgets = sorted(set(budgets))
effort = effort / 60 if quick else effort

published = {"best": {}, "worst": {}}
if is_paper:
    for column, flow in paper.flows().drop(columns="prue").items():
        model, share = column.split()
        published[model][float(share)] = paper.total_time(city, flow)
    published["worst"][table4_alpha] = printed_plans["worst_total_time"][0]

# %% [markdown]
# A few values of $\alpha$ get a long search and a tightened bound. A sweep then carries their flows to the
# values in between. A bound for one band also holds for every narrower one.

# %%
curves = {}
for model, tightest in (("best", max), ("worst", min)):
    anchors = [
        book.solve(city, model, alpha=share, seed=seed, effort=effort, bound_effort=0 if quick else effort)
        for share in key_alphas
    ]
    settings = {"seed": seed, "effort": effort / 15, "bound_effort": 0 if quick else 0.01}
    curves[model] = {}
    for result in book.alpha_sweep(city, model, alphas, start=anchors, **settings):
        bounds = [anchor.bound for anchor in anchors if anchor.alpha >= result.alpha]
        curves[model][result.alpha] = book.verified(
            city, replace(result, bound=tightest([result.bound, *bounds]))
        )
        book.save(curves[model][result.alpha], f"{model}-alpha-{result.alpha:g}")
best, worst = curves["best"], curves["worst"]


# %% [markdown]
# ## Figures 3 and 4: the best and worst totals


# %% tags=["hide-input"]
def draw_curve(model):
    figure, axes = plt.subplots()
    found, bound = ([getattr(curves[model][a], key) for a in alphas] for key in ("total_time", "bound"))
    axes.fill_between(alphas, found, bound, color=plots.COLORS["bound"], alpha=0.12, linewidth=0)
    axes.plot(alphas, bound, "--", color=plots.COLORS["bound"], label="proved bound")
    axes.plot(alphas, found, "o-", color=plots.COLORS[model], markersize=4, label=f"{model} case found")
    axes.axhline(prue.total_time, color=plots.COLORS["ue"], linewidth=1, label="PRUE")
    if published[model]:
        points = zip(*published[model].items(), strict=True)
        axes.plot(*points, "D", color=plots.COLORS["published"], markersize=7, label="published")
    axes.set(xlabel="Band α (share of the PRUE time)", ylabel="Total time (min)")
    axes.locator_params(axis="x", nbins=5)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    figure.legend(loc="outside upper center", ncols=4, columnspacing=1)
    return figure


book.figure(
    draw_curve("best"),
    "Figure 3, rebuilt: the best case. The truth lies in the shaded strip."
    + " The published points are recomputed from the rounded flows of Tables 2 and 3." * is_paper,
    "The best total against alpha. It falls from the PRUE and levels off at its lower bound.",
    save="figure3",
)
book.figure(
    draw_curve("worst"),
    "Figure 4, rebuilt: the worst case. Each dot is a verified equilibrium, and none lies above the dashed "
    "line." + " The published points come from Tables 2 to 4." * is_paper,
    "The worst total against alpha. It rises from the PRUE, below a rising bound"
    + (" and above the published points." if is_paper else "."),
    save="figure4",
)
rows = [
    (
        share,
        model,
        published[model].get(share, np.nan),
        result.total_time,
        result.bound,
        result.gap,
        result.status,
    )
    for model in ("worst", "best")
    for share, result in curves[model].items()
    if share in key_alphas
]
book.table(
    pd.DataFrame(rows, columns=["α", "Case", "Published", "Found", "Bound", "Gap", "Status"]),
    "Total time in minutes, at the values of α that got the longest search.",
    {"α": ".2f", "Published": ",.0f", "Found": ",.1f", "Bound": ",.1f", "Gap": ".4%"},
    save="extremes",
)
printed_worst = printed_plans["worst_total_time"][0]
like_for_like = is_paper and alpha == table4_alpha
book.glue(
    alpha=f"{alpha:.2f}" if round(alpha, 2) == alpha else alpha,
    prue=prue.total_time,
    worst=worst[alpha].total_time,
    worst_bound=worst[alpha].bound,
    worst_published=f"{printed_worst:,.0f}"
    + f", for its own network and α = {table4_alpha:.2f}" * (not like_for_like),
    most_gain=prue.total_time - optimum.total_time,
    loss=worst[alpha].total_time - prue.total_time,
    loss_share=f"{worst[alpha].total_time / prue.total_time - 1:.1%}",
    against_published=f"At α = {table4_alpha:.2f} the published worst case adds "
    f"{printed_worst - prue.total_time:,.0f} minutes to the PRUE, and the flow that we found adds "
    f"{worst[table4_alpha].total_time - prue.total_time:,.0f}. The paper calls its method a heuristic, and a "
    "local method that stops short is no surprise. But a plan that is meant to be robust is only as safe as "
    "the worst case behind it."
    if is_paper
    else "",
)

# %% [markdown]
# Only a few values of $\alpha$ had their bound tightened, so it may look uneven. Note also the two
# vertical scales. Tolerant drivers can save at most {{ most_gain }} minutes, which is the distance from the
# PRUE to the system optimum. At $\alpha = {{ alpha }}$ they can lose {{ loss }}, or {{ loss_share }}.
#
# {{ against_published }}

# %% tags=["hide-input"]
book.figure(
    plots.alpha_slider(city, list(best.values()), list(worst.values())),
    "Drag the slider to see where the worst case puts its traffic as the band widens.",
    "A map of the worst-case flow above a chart of the best and worst totals, both moved by a slider.",
)

# %% [markdown]
# ## Tables 2 and 3: the link flows

# %% tags=["hide-input"]
ends = prue.links["from_node"].astype(str) + "–" + prue.links["to_node"].astype(str)
for number, share, printed in zip((2, 3), table_alphas, (paper.table2(), paper.table3()), strict=True):
    columns = {"Link": prue.links["link"], "Ends": ends}
    for name, result in (("PRUE", prue), ("Worst", worst[share]), ("Best", best[share])):
        if is_paper:
            columns[f"{name}, published"] = printed[name.lower()]
        columns[f"{name}, ours"] = result.links["flow"]
    caption = f"Table {number}, rebuilt: link flows at α = {share:.2f}."
    book.table(pd.DataFrame(columns), caption, "z.2f", save=f"table{number}")

if is_paper:
    mismatch = np.abs(prue.links["flow"] - paper.table2()["prue"]).max()
    remark = f"Our PRUE matches the published one on every link to within {mismatch:.4f}, which is rounding."
book.glue(prue_match=remark if is_paper else "")

# %% [markdown]
# {{ prue_match }} The PRUE has unique link flows wherever time rises with flow, so any correct solver gives
# that column. The worst case is different. Two searches can reach nearly the same total with quite different
# flows, so compare worst cases by their totals, not link by link.
#
# ## Table 4 and Figure 5: what a budget buys
#
# For each budget we design a plan, and set it against two rivals: the published plan, and the
# [fixed-flow knapsack](robust_design.py). The contest must be fair. Every plan gets the same fresh search,
# and then faces the discounts that hurt our plan most.


# %%
def contest(city, effort):
    """For each budget, the worst case found under each plan."""
    settings = {"alpha": alpha, "seed": seed, "bound_effort": 0}
    outcomes, ours = {}, None
    for budget in budgets:
        ours = book.design(city, budget, effort=effort, start=ours, **settings)
        rivals = {"knapsack": fixed_flow_plan(city, budget)}
        if is_paper and budget in printed_plans.index:
            rivals["published"] = printed_plans["plan"][budget]
        outcomes[budget] = {"ours": ours}
        for name, plan in rivals.items():
            if plan == ours.plan:
                outcomes[budget][name] = ours
                continue
            fresh = book.solve(city, "worst", plan=plan, effort=effort, **settings)
            outcomes[budget][name] = book.solve(
                city, "worst", plan=plan, effort=0, start=[fresh, ours], **settings
            )
    return outcomes


def totals_of(outcomes):
    return pd.DataFrame(outcomes).T.map(lambda result: result.total_time, na_action="ignore").astype(float)


outcomes = contest(city, effort)
totals, designs = totals_of(outcomes), {budget: outcomes[budget]["ours"] for budget in budgets}
for budget, results in outcomes.items():
    for name, result in results.items():
        book.save(result, f"plan-{name}-budget-{budget:g}")

# %% tags=["hide-input"]
compared = "published" in totals
table = pd.DataFrame(index=pd.Index(budgets, name="Budget"))
if compared:
    table["Published value"] = printed_plans["worst_total_time"]
    table["Published plan, re-evaluated"] = totals["published"]
table["Knapsack"], table["Ours"] = totals["knapsack"], totals["ours"]
table["Lower bound"] = [result.bound for result in designs.values()]
table["Our cost"] = [result.plan_cost for result in designs.values()]
table["Our plan"] = [book.describe(city, result.plan) for result in designs.values()]
if compared:
    table["Published plan"] = printed_plans["plan"].map(lambda plan: book.describe(city, plan))
book.table(
    table,
    f"Table 4, rebuilt: the worst total found, in minutes, at α = {alpha:g}."
    + f" The published values are for α = {table4_alpha:g}." * (compared and not like_for_like),
    save="table4",
    hidden=["Our plan", "Published plan"],
)
book.table(table.filter(["Published plan", "Our plan"]), "Table 4, continued: the lanes that each plan adds.")

figure, axes = plt.subplots(figsize=(6.4, 4.2))
series = {
    "Published value": ("D", "published"),
    "Published plan, re-evaluated": ("s-", "worst"),
    "Ours": ("o-", "best"),
    "Knapsack": ("x:", "ink"),
    "Lower bound": ("--", "bound"),
}
for name, (style, colour) in series.items():
    if name in table:
        axes.plot(table[name].dropna(), style, color=plots.COLORS[colour], label=name)
axes.set(xlabel="Budget", ylabel="Worst total time (min)", xticks=budgets)
axes.yaxis.set_major_formatter("{x:,.0f}")
figure.legend(loc="outside upper center", ncols=3, columnspacing=1)
book.figure(
    figure,
    f"Figure 5, rebuilt: the worst case against the budget, at α = {alpha:g}. No affordable plan's worst "
    "case is below the dashed line.",
    "Worst totals against the budget, for our plans and their rivals, above a lower bound.",
    save="figure5",
)

shown = budgets[min(2, len(budgets) - 1)]
spent = (prue.links["flow"] * prue.links["time"]).sort_values(ascending=False)
busiest = spent.index[:2]
touched = [plan for plan in printed_plans["plan"] if set(plan.lanes) & set(busiest + 1)] if is_paper else []
margin = (totals["knapsack"] - totals["ours"]) / totals["knapsack"]
book.glue(
    budget=shown,
    design=totals["ours"][shown],
    design_published_plan=totals["published"][shown]
    if "published" in outcomes[shown]
    else "not known, since the paper has no plan for this network and budget",
    busiest=list(ends[busiest]),
    busiest_share=f"{spent[busiest].sum() / prue.total_time:.0%}",
    published_misses=f"Of the published plans, {len(touched) or 'none'} widens either." if is_paper else "",
    over_knapsack=f"Our largest lead over the knapsack is {margin.max():z.1%}, and we are no worse at "
    f"{(margin > -1e-9).sum()} of the {len(budgets)} budgets.",
)

# %% [markdown]
# With a budget of {{ budget }}, our plan's worst case is {{ design }} minutes. The links {{ busiest }} hold
# {{ busiest_share }} of all the PRUE time, and a plan's score depends above all on whether it relieves such
# links. {{ published_misses }} {{ over_knapsack }} A lead of a fraction of a percent is within what one
# search can miss and another find.
#
# ## Figure 6: where the lanes go

# %% tags=["hide-input"]
drawn = [budget for budget in budgets if budget > 0][:4] or budgets
names = ["published", "ours"] if all("published" in outcomes[budget] for budget in drawn) else ["ours"]
rows, columns = (len(drawn), 2) if len(names) == 2 else (-(-len(drawn) // 2), 2)
figure, panels = plt.subplots(rows, columns, figsize=(6.6, 3.7 * rows), squeeze=False)
for panel in panels.flat:
    panel.set_axis_off()
for panel, (budget, name) in zip(panels.flat, [(b, n) for b in drawn for n in names], strict=False):
    title = f"{name.capitalize()}, budget {budget:g}"
    plots.flow_map(city, plan=outcomes[budget][name].plan, title=title, legend=False, ax=panel)
book.figure(
    figure,
    "Figure 6, rebuilt: the lanes added at each budget. Squares mark the nodes with chargers.",
    "A grid of network maps, one for each plan, with the widened links highlighted and labelled.",
    save="figure6",
)
book.figure(
    plots.budget_slider(city, list(designs.values())),
    "Drag the slider to see our plan and its worst flow at each budget.",
    "A map of the plan above a chart of the worst total, both moved by a slider over the budget.",
)

# %% [markdown]
# ## The policy conclusions
#
# The paper draws two lessons. The best budget is 40, because the step up to it saves the most time. And lanes
# belong next to chargers, because usable paths pass through them. Both might hinge on the capacity of a lane,
# which we had to assume. So we repeat the contest, with a shorter search, for narrower and wider lanes.

# %%
by_scale = {1.0: outcomes}
for scale in lane_scales[:1] if quick else lane_scales:
    if scale not in by_scale:
        rescaled = city.with_links(lane_capacity=scale * city.network.lane_capacity)
        by_scale[scale] = contest(rescaled, effort / 10)

chargers = [city.network.position[station.node] for station in city.stations]
by_a_charger = np.isin(city.network.tail, chargers) | np.isin(city.network.head, chargers)


def share_by_a_charger(plans):
    """Of the widened links in these plans, the share that starts or ends at a charger."""
    widened = [link - 1 for plan in plans for link in plan.lanes]
    return by_a_charger[widened].mean() if widened else np.nan


def best_step(totals):
    """The budget that ends the step with the most time saved for each unit of money."""
    rates = -totals.diff() / totals.index.to_series().diff()
    return rates.idxmax() if len(totals) > 1 else np.nan


# %% tags=["hide-input"]
figure, axes = plt.subplots()
rows = []
for (scale, results), marker in zip(sorted(by_scale.items()), "osD^v<>ph*" * len(by_scale), strict=False):
    capacity, scores = scale * city.network.lane_capacity.mean(), totals_of(results)
    axes.plot(scores["ours"], marker=marker, label=f"{capacity:g}")
    row = {
        "Lane capacity": capacity,
        "Best step ends at": best_step(scores["ours"]),
        "Lanes by a charger": share_by_a_charger(result["ours"].plan for result in results.values()),
        "Ours, last budget": scores["ours"].iloc[-1],
    }
    if compared:
        row["Published plan, last budget"] = scores["published"].iloc[-1]
    rows.append(row)
policy = pd.DataFrame(rows)
axes.set(xlabel="Budget", ylabel="Worst total time (min)", xticks=budgets)
axes.yaxis.set_major_formatter("{x:,.0f}")
figure.legend(title="Lane capacity", loc="outside right center")
book.figure(
    figure,
    "What our plans achieve, for each assumed capacity of a lane.",
    "One falling curve of worst total against budget for each lane capacity. Wider lanes give lower curves.",
    save="lane-capacities",
)
book.table(policy, "The two lessons, for each capacity of a lane.", {"Lanes by a charger": ".0%"})

steps, near = sorted(set(policy["Best step ends at"])), policy["Lanes by a charger"]
charging = max(result.by_vehicle["demand_charging"].sum() for result in [*worst.values(), *designs.values()])
published_near = share_by_a_charger(printed_plans["plan"]) if is_paper else np.nan
book.glue(
    steps=" or ".join(f"{step:g}" for step in steps),
    near=" to ".join(dict.fromkeys(f"{share:.0%}" for share in (near.min(), near.max()))),
    near_by_chance=f"{by_a_charger.mean():.0%}",
    near_published=f"In the published plans the share is {published_near:.0%}." if is_paper else "",
    charger_role="Some drivers do charge in these flows, so the chargers can have a say."
    if charging > 0
    else "Nobody charges in any of these flows, so the chargers cannot be what draws a lane to a link.",
)

# %% [markdown]
# **The best budget.** Across these capacities, the step that saves the most ends at {{ steps }}. But the
# largest step is no rule for when to stop. A city should spend until one more unit of money saves less time
# than the money is worth, and that needs a value of time, which the model does not have.
#
# **Lanes next to chargers.** Of the links that our plans widen, {{ near }} touch a charger, as do
# {{ near_by_chance }} of all links. {{ near_published }} {{ charger_role }} The idea deserves a test on a
# network where range does bind, which is [the next chapter](batteries.py).
#
# ## The scorecard
#
# Each verdict below is computed by the folded cell, from this run's numbers.
#
# - **Reproduced:** we get the same, to the printed precision.
# - **Improved on:** we have a verified flow that is more extreme, or a plan with a lower worst case found.
# - **Contradicted:** the statement does not hold on our inputs, which reproduce the paper's PRUE.
# - **Not recoverable:** the paper does not give enough to test it.

# %% tags=["hide-input"]
SAME, BETTER, FALSE, UNKNOWN = "reproduced", "improved on", "contradicted", "not recoverable"
card = []


def score(claim, holds, evidence, otherwise=FALSE):
    card.append((claim, SAME if holds else otherwise, evidence))


def score_gain(claim, gain, rounding, evidence):
    """`gain` is how much better ours is. If ours is worse, our search has failed to recover theirs."""
    card.append((claim, BETTER if gain > rounding else SAME if gain >= -rounding else UNKNOWN, evidence))


def score_the_inputs():
    small, usable = bevlib.load_case("figure1"), []
    for reserve in (0, 1, 3):
        anxious = small.with_vehicles(reserve=reserve)
        usable.append(sum(charging_stops(anxious, path) is not None for path in ([1, 2], [3], [4, 5])))
    evidence = "With lengths of our own, {}, {} and {} paths are usable as the reserve rises.".format(*usable)
    score("Figure 1: range anxiety removes usable paths", usable == [2, 1, 0], evidence)
    drift = np.ptp(paper.node_balances("to_node").to_numpy(), axis=1).max()
    evidence = f"With the true link ends, a node's balance varies by {drift:.1f} between flow columns."
    score("Figure 2: the tables are for Sioux Falls", drift < 0.1, evidence)
    nodes = len(city.network.nodes)
    score(
        f"The network has {paper.quoted('nodes'):g} nodes", nodes == paper.quoted("nodes"), f"It has {nodes}."
    )
    evidence = (
        f"With power {city.network.power[0]:g} and the recovered demand, flows match to {mismatch:.4f}."
    )
    score("Table 1 gives the PRUE of Tables 2 and 3", mismatch < 0.006, evidence)
    cubic = book.solve(city.with_links(power=paper.quoted("power")), "ue")
    miss = np.abs(cubic.links["flow"] - paper.table2()["prue"]).max()
    evidence = f"It misses a flow by {miss:.1f}, and gives a total of {cubic.total_time:,.0f}."
    score(f"The BPR power is {paper.quoted('power'):g}", miss < 0.006, evidence)
    petrol = book.solve(replace(city, vehicles=(bevlib.Vehicle(),)), "ue").links["flow"]
    empty = paper.table2()["prue"] == 0
    still = (petrol[empty] < 0.005).sum()
    evidence = f"With no range limit, {still} of the {empty.sum()} empty PRUE links are still empty."
    score("Range limits explain the empty links", still < empty.sum(), evidence)


def score_the_extremes():
    # Flows printed to 0.01 leave a total uncertain by at most this much.
    rounding = 0.005 * city.network.marginal_times(prue.links["flow"].to_numpy()).sum()
    zones = sorted({*prue.pairs["origin"], *prue.pairs["destination"]})
    for number, share in zip((2, 3), table_alphas, strict=True):
        for model, sign in (("best", -1), ("worst", 1)):
            theirs, ours = published[model][share], curves[model][share].total_time
            evidence = f"Published flows give {theirs:,.0f} ± {rounding:.0f}; we find {ours:,.0f}."
            score_gain(f"Table {number}: the {model} case", sign * (ours - theirs), rounding, evidence)
        stray = paper.links_outside_band(city, paper.flows()[f"worst {share:.2f}"], share, zones)
        evidence = f"Loaded links on no path within the band, between the inferred zones: {len(stray)}."
        score(f"Table {number}: the worst case is a BRUE", stray.empty, evidence)
    lows, highs = (np.array([result.total_time for result in curve.values()]) for curve in (best, worst))
    above = lows[-1] - optimum.total_time
    evidence = f"It falls by {lows[0] - lows[-1]:.1f}, and ends {above:z.1f} above the optimum."
    score(
        "Figure 3: the best case tends to the system optimum", above < 0.05 * (lows[0] - lows[-1]), evidence
    )
    evidence = f"It rises by {highs[-1] - highs[0]:,.0f}."
    score("Figure 4: the worst case grows with α", (np.diff(highs) > 0).all(), evidence)
    known = len(published["best"]) + len(published["worst"])
    evidence = f"The tables give {known} of the plotted totals; the rest are only drawn."
    score("Figures 3 and 4: the plotted values", known >= 2 * len(alphas), evidence, UNKNOWN)
    spread = {share: worst[share].total_time - best[share].total_time for share in (0.01, 0.2)}
    for share, ours in spread.items():
        theirs = paper.quoted(f"spread_at_{share:.2f}")
        claim = f"Worst less best is {theirs:,g} at α = {share:.2f}"
        score_gain(claim, ours - theirs, 1, f"We find {ours:,.0f}.")
    factor, most = paper.quoted("spread_ratio_at_least"), (worst[0.2].bound - best[0.2].bound) / spread[0.01]
    ratio = spread[0.2] / spread[0.01]
    evidence = f"We find a factor of {ratio:.0f}, and the bounds prove at most {most:.0f}."
    score(
        f"That spread grows over {factor:g}-fold",
        ratio > factor,
        evidence,
        FALSE if most < factor else UNKNOWN,
    )
    apart = [abs(worst[share].links["flow"][0] - best[share].links["flow"][0]) for share in table_alphas]
    evidence = "Our best and worst flows there differ by {:.2f}, then {:.2f}.".format(*apart)
    score("The two cases draw apart on link 1–2 as α grows", apart[1] > apart[0], evidence)


def score_the_plans():
    evidence = f"Published {printed_worst:,.0f}; we find {worst[table4_alpha].total_time:,.0f}."
    score_gain(
        "Table 4: the worst case with no lanes", worst[table4_alpha].total_time - printed_worst, 1, evidence
    )
    values = printed_plans["worst_total_time"]
    saved = values.iloc[0] - values.iloc[-1]
    evidence = f"Table 4 gives {saved:,.2f}, but its last value is the PRUE with nothing built."
    is_prue = abs(values.iloc[-1] - prue.total_time) < 0.01
    score(f"The plans save {paper.quoted('time_saved'):,} minutes", not is_prue, evidence, UNKNOWN)
    lanes = [sum(printed_plans["plan"][budget].lanes.values()) for budget in (20, 100)]
    rise, stated = 100 * (lanes[1] / lanes[0] - 1), paper.quoted("lane_increase_percent")
    score(f"Lanes increase by {stated:g}%", rise == stated, f"From {lanes[0]} to {lanes[1]} is {rise:g}%.")
    tested = [budget for budget in budgets if budget > 0 and "published" in outcomes[budget]]
    if len(tested) < 2:
        return
    scores = [totals_of(results).loc[tested] for results in by_scale.values()]
    if like_for_like:
        miss = min((each["published"] / values[tested] - 1).abs().max() for each in scores)
        evidence = f"The capacity of a lane is not given. The nearest that we tried misses by {miss:.1%}."
        score("Table 4 and Figure 5: the values with lanes", miss < 1e-3, evidence, UNKNOWN)
    gains = pd.concat([1 - each["ours"] / each["published"] for each in scores])
    evidence = f"Ours are {gains.min():.1%} to {gains.max():.1%} lower, over all budgets and lane capacities."
    score_gain("Table 4 and Figure 6: the plans", gains.min(), 1e-4, evidence)
    rates = -totals["ours"].diff().dropna() / np.diff(budgets)
    evidence = (
        f"A unit of money saves {rates.iloc[0]:,.0f} minutes at first, and {rates.iloc[-1]:,.0f} at last."
    )
    score("Figure 5: returns diminish", rates.iloc[-1] < rates.max(), evidence)
    stated = paper.quoted("best_budget")
    evidence = (
        f"The largest step ends at {' or '.join(f'{step:g}' for step in steps)}, over all lane capacities."
    )
    score(
        f"Figure 5: the best budget is {stated:g}",
        steps == [stated],
        evidence,
        UNKNOWN if stated in steps else FALSE,
    )
    evidence = (
        f"{published_near:.0%} of the published links touch one, but {near.min():.0%} to {near.max():.0%} of "
        f"ours, and {by_a_charger.mean():.0%} of all links. The next chapter tests it where range binds."
    )
    score("Figure 6: lanes belong next to chargers", near.min() > 0.5, evidence)
    named = ends.index[ends.isin(["2–6", "4–11", "9–5"])]
    evidence = (
        f"They hold {spent[named].sum() / prue.total_time:.0%} of the PRUE time, and "
        f"{' and '.join(ends[busiest])} hold {spent[busiest].sum() / prue.total_time:.0%}."
    )
    score("The bottlenecks are 2–6, 4–11 and 9–5", bool(set(named) & set(busiest)), evidence)
    evidence = (
        f"Demand that charges on this instance: {charging:g}. The chapter on fleets tests it on another."
    )
    score("Building chargers too would save more", charging > 0, evidence, UNKNOWN)


if is_paper:
    score_the_inputs()
    score_the_extremes()
    score_the_plans()
    scorecard = pd.DataFrame(card, columns=["The paper", "Verdict", "Evidence"])
    book.table(scorecard, "The scorecard.", save="scorecard")
    counts = scorecard["Verdict"].value_counts()
    verdicts = [f"{counts.get(verdict, 0)} {verdict}" for verdict in (SAME, BETTER, FALSE, UNKNOWN)]
book.glue(verdicts=verdicts if is_paper else "none is tested, since this run is on another network")

# %% [markdown]
# Of the paper's tables, figures and claims: {{ verdicts }}.
#
# A count is a poor summary, since a misprint and a policy weigh the same in it. Keep the paper's *model*
# apart from its *numbers*. The model is sound, and everything in this book is built on it. It was only
# because the authors printed their flows in full, which many do not, that the numbers could be checked at
# all.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### What does one flow prove? (by hand)
# We have a verified BRUE with a total of {{ worst }}. Which of these follow? (a) No smaller number is the
# worst case for our inputs. (b) Our number is the worst case. (c) A paper that reports a smaller number has
# erred.

# %% [markdown] tags=["solution"]
# Only (a) follows from the flow. One feasible flow refutes any smaller maximum, and checking it needs no
# trust in our search. For (b) the bound would have to meet it, and the bound is {{ worst_bound }}. For (c)
# the inputs would have to be the same. Those of `paper` are inferred, which is why [the last
# chapter](recovering.py) repeats the test with a second demand that gives the same PRUE. And a heuristic's
# result is a lower bound, honestly obtained.

# %% [markdown] tags=["exercise"]
# ### A rule for when to stop (coding)
# Suppose that one unit of budget is worth 1,000 minutes of travel. Which budget is best? Repeat for 100 and
# for 10,000.

# %% tags=["solution"]
costs = pd.Series({budget: result.plan_cost for budget, result in designs.items()})
prices = [100, 1000, 10_000]
choices = [(totals["ours"] + price * costs).idxmin() for price in prices]
book.table(pd.DataFrame({"Minutes for a unit of money": prices, "Best budget": choices}), "When to stop.")

# %% [markdown] tags=["solution"]
# Minimise the worst total plus the money spent, in the same unit. The answer can only fall as money gets
# dearer, and no feature of the curve alone fixes it.

# %% [markdown] tags=["exercise"]
# ### Does the robust plan cost anything on a good day? (coding)
# For each budget, compare the PRUE totals of our plan and of the knapsack plan.

# %% tags=["solution"]
calm = {
    budget: {name: book.solve(city, plan=results[name].plan).total_time for name in ("ours", "knapsack")}
    for budget, results in outcomes.items()
}
calm = pd.DataFrame(calm).T.rename_axis("Budget").rename(columns=str.capitalize)
book.table(calm.assign(Difference=calm["Ours"] - calm["Knapsack"]), "PRUE totals, in minutes.", "z,.0f")

# %% [markdown] tags=["solution"]
# A positive difference is an insurance premium: time given up when drivers are exact, to lose less when they
# are not. A negative one shows the knapsack's other weakness, that it ignores how drivers re-route.

# %% [markdown] tags=["exercise"]
# ### Write to the authors (open)
# You may ask the authors for three things. Which would settle the most rows of the scorecard?

# %% [markdown] tags=["solution"]
# The demand matrix, since every comparison of totals rests on it. The capacity of a lane, without which Table
# 4 cannot be recomputed. And the path flows behind one worst case, which would show whether the difference
# lies in the set of paths or in the local optimum. A good letter starts with what did reproduce, and encloses
# a flow that the authors can check for themselves.
