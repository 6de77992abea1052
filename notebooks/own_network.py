# ---
# jupyter:
#   bevlib:
#     seconds: 10
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own network
#
# **You have a list of roads, a table of trips and a budget. How do you get a plan that you can defend?**
#
# The other chapters start from cases that are already clean. Your own data will not be, and a solver will
# answer a mistaken input as confidently as a correct one. This chapter follows one study from a spreadsheet
# to a map: what to collect, how to tell whether it was read as you meant, and what to check before you
# believe the plan.
#
# You need the idea of a [worst-case flow](brue.py) and of a [robust plan](robust_design.py), but none of the
# algorithms. To run the second half on your own files, use
# `bevlib build own_network -p case my-folder -p budget 50`.

# %% tags=["parameters"]
case = ""  # a bundled name or the path of your own case; empty for the valley that this chapter makes up
alpha = 0.10  # the band, as a share of the PRUE time
budget = 20.0  # in the unit of the case's lane and charger costs
time_limit = 120.0  # seconds for each search, which only a large case will reach
effort = 0.2  # scales the searches; 1 is full strength
seed = 0
quick = False

# %%
import tempfile
import textwrap
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import bevlib
from bevlib import book, io, plots

book.start()
scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)

# %% [markdown]
# ## What the model needs
#
# Every column that you collect ends up in one of a few equations. A link's time is
#
# $$
# t_a = t^{\text{free}}_a \left[ 1 + \alpha_1
# \left( \frac{v_a}{CA_a + CA^{\text{unit}}_a \, k_a} \right)^{\alpha_2} \right], \tag{1}
# $$
#
# the path flows of each pair add up to its demand $q_w$, and the $k_a$ added lanes, at a price $\eta_a$ each,
# must fit the budget $B$:
#
# $$ \sum_{p \in P_w} f^w_p = q_w, \tag{4} $$
#
# $$ \sum_{a \in A} \eta_a k_a \le B. \tag{16} $$
#
# | To find | You need | In the table |
# | --- | --- | --- |
# | An equilibrium | `from_node`, `to_node`, `free_flow_time`, `capacity` | `links` |
# | | `origin`, `destination`, `demand` | `demand` |
# | The effect of range | `length` | `links` |
# | | `battery`, `initial_charge`, `consumption` | `vehicles` |
# | | `node`, `setup_time`, `time_per_kwh` | `stations` |
# | A plan | `lane_cost`, `lane_capacity` | `links` |
# | | Chargers on offer, with their `cost` | `candidates` |
# | A true map | `node`, `x`, `y` | `nodes` |
#
# Only the first two rows are required. Without the columns `b` and `power`, $\alpha_1$ and $\alpha_2$ take
# their customary values. Nothing converts units for you, and the equations show which ones must agree. Demand
# is divided by capacity, so the two need the same period, usually the peak hour. Driving and charging times
# are added, so both are minutes. Length is multiplied by consumption, and costs are compared with the budget.
#
# ## From a spreadsheet
#
# Here is an invented valley, typed as a planner might type it. Each road is listed once and marked as running
# both ways. The headings have capitals and units. Demand is a matrix, whose rows and columns are not even in
# the same order.

# %%
roads = pd.DataFrame(
    [
        ("Ash", "Bay", 19, 13, 2000, 9),
        ("Ash", "Dale", 19, 16, 1200, 6),
        ("Bay", "Cove", 18, 12, 1600, 9),
        ("Bay", "Dale", 20, 18, 900, 6),
        ("Bay", "Elm", 27, 24, 900, 8),
        ("Dale", "Elm", 18, 15, 1200, 6),
        ("Cove", "Elm", 20, 17, 900, 6),
        ("Cove", "Ford", 19, 13, 2000, 9),
        ("Elm", "Ford", 19, 16, 1200, 6),
    ],
    columns=["From", "To", "Length (km)", "Free flow time (min)", "Capacity (veh/h)", "Lane cost"],
).assign(**{"Lane capacity": 800, "Directed": "no"})
morning = pd.DataFrame(
    {
        "Ford": [1300, 700, 500, 0],
        "Cove": [600, 500, 400, 200],
        "Ash": [0, 150, 100, 300],
        "Elm": [500, 300, 400, 100],
    },
    index=pd.Index(["Ash", "Bay", "Dale", "Ford"], name="Origin"),
)
charger = ["Node", "Setup time", "Time per kWh"]
sheets = {
    "Links": roads,
    "Demand": morning.reset_index(),
    "Stations": pd.DataFrame([("Dale", 5, 3)], columns=charger),
    "Candidates": pd.DataFrame([("Bay", 3, 0.6, 4), ("Dale", 3, 0.6, 2)], columns=[*charger, "Cost"]),
    "Nodes": pd.DataFrame(
        [
            ("Ash", 0, 10),
            ("Bay", 16, 20),
            ("Cove", 34, 20),
            ("Dale", 16, 0),
            ("Elm", 34, 0),
            ("Ford", 50, 10),
        ],
        columns=["Node", "X", "Y"],
    ),
    "Vehicles": pd.DataFrame(
        [("petrol", 0.7, None, None, None, None), ("bev", 0.3, 50, 12, 2, 0.2)],
        columns=["Name", "Share", "Battery", "Initial charge", "Reserve", "Consumption"],
    ),
    "Settings": pd.DataFrame([("units.flow", "veh/h")], columns=["Key", "Value"]),
}
with pd.ExcelWriter(folder / "valley.xlsx") as workbook:
    for title, sheet in sheets.items():
        sheet.to_excel(workbook, sheet_name=title, index=False)

valley = bevlib.load_case(folder / "valley.xlsx")
valley

# %% [markdown]
# Read that summary against what you know. Is the total demand right? Are there two links for each road? Then
# test the one thing that a summary cannot show, which is that trips run in the direction you meant. Rows are
# origins, and every cell is matched by its labels, never by its position.

# %%
as_read = io.case_tables(valley)["demand"].set_index(["origin", "destination"])["demand"]
as_typed = morning.stack()
assert as_read.to_dict() == as_typed[as_typed > 0].to_dict()
assert valley.network.link_count == 2 * len(roads)

# %% [markdown]
# The same tables work as CSV files in a folder, with the vehicles and settings in `case.toml`. The command
# `bevlib new my-folder` writes such a folder for you to edit. If your data is already in Python, pass the
# DataFrames to `io.case_from_tables`, or a NetworkX graph to `io.case_from_graph`.
#
# ## When a file is wrong
#
# The reader forgives whatever has only one meaning: semicolons, decimal commas, a title above the header, an
# id saved as `12.0`. It stops at whatever has two meanings, or none. Let us save the valley as a folder and
# spoil its demand in three ways.

# %%
spoiled = io.save_case(valley, folder / "spoiled")
slips = {
    "A mistyped town": "origin,destination,demand\nAsh,Fjord,1300\n",
    "A lost value": "origin,destination,demand\nAsh,Ford,1300\nBay,Ford,\n",
    "A doubtful comma": "origin;destination;demand\nAsh;Ford;1,300\n",
}
for slip, text in slips.items():
    (spoiled / "demand.csv").write_text(text)
    try:
        bevlib.load_case(spoiled)
    except bevlib.InputError as error:
        message = "demand.csv" + str(error).partition("demand.csv")[2]
        print(slip, textwrap.indent(textwrap.fill(message, 80), "    "), sep="\n")
    else:
        raise AssertionError(f"{slip} went unnoticed")

# %% [markdown]
# The last is the dangerous kind. Either reading gives a valid case, and the two differ a thousandfold.
#
# ## From TNTP files
#
# Many research networks come in the text format of the Transportation Networks for Research collection: one
# file of links and one of trips. Point `load_case` at their folder. They say nothing about batteries or the
# price of a lane, so you add those in a `case.toml` beside them. Here is a tiny one, in miles.

# %%
files = {
    "Tiny_net.tntp": """<FIRST THRU NODE> 3
<END OF METADATA>
~ init_node term_node capacity length free_flow_time b power speed toll link_type ;
1 3 1000 5 10 1 1 0 0 1 ;
3 2 1000 5 10 1 1 0 0 1 ;
1 2 1500 15 30 1 1 0 0 1 ;
""",
    "Tiny_trips.tntp": "<END OF METADATA>\nOrigin 1\n2 : 1500;\n",
    "case.toml": """length_scale = 1.609344  # miles to kilometres
[defaults]
lane_cost_per_length = 0.5
lane_capacity = 800
[vehicles.bev]
battery = 40
consumption = 0.2  # kWh per kilometre
""",
}
(folder / "tiny").mkdir()
for name, text in files.items():
    (folder / "tiny" / name).write_text(text)
tiny = book.solve(folder / "tiny", "ue")

# With v on the route through node 3, the routes tie when 20 + v / 50 = 30 + (1500 - v) / 50.
assert np.allclose(tiny.links["flow"], [1000, 1000, 500])

# %% [markdown]
# `FIRST THRU NODE` matters. The nodes numbered below it are *zones*: they stand for whole districts, tied to
# the roads by artificial connectors. A route may start or end at a zone but not pass through it, or drivers
# would use the connectors as free shortcuts. Mind the units too. The collection has lengths in feet, miles
# and kilometres, which is harmless until a battery multiplies them.
#
# ## Look before you design
#
# From here on the chapter studies “{{ name }}”. {{ prices }} Start with the plain equilibrium, because it is
# the one result that you can hold against the real road.

# %%
study = bevlib.load_case(case) if case else valley
network = study.network
stand_ins = {"lane_cost": 2 * network.free_flow_time, "lane_capacity": network.capacity / 2}
assumed = {column: values for column, values in stand_ins.items() if getattr(network, column) is None}
study = study.with_links(**assumed)
network = study.network

today = book.solve(study, "ue", drop_unreachable=True)
today

# %% tags=["hide-input"]
flow = today.links["flow"].to_numpy()
load = flow / network.capacity
busiest = today.links[["from_node", "to_node"]].iloc[load.argmax()]
book.figure(
    plots.flow_map(study, today, values=load, label="Flow ÷ capacity"),
    f"The equilibrium in “{study.name}” with nothing built. Traffic keeps to the right, and a link's width "
    "is its flow.",
    "A map of the network, with wider links for more flow and darker ones for more congestion.",
)
rules = {
    "lane_cost": "costs twice its link's free-flow time",
    "lane_capacity": "adds half of its link's capacity",
}
book.glue(
    name=study.name,
    prices=f"For want of data, we assume that a lane {' and '.join(rules[key] for key in assumed)}."
    if assumed
    else "It states its own lane costs and capacities.",
    busiest=f"{busiest['from_node']}–{busiest['to_node']}",
    top_load=f"{load.max():.2f}",
    load_verdict="That is too high for a real road, so check the units, or treat the case as a test problem."
    if load.max() > 5
    else "That is so light that lanes can save very little, so check the units."
    if load.max() < 0.3
    else "That is believable for a peak hour.",
    mean_time=today.total_time / today.paths["flow"].sum(),
    service="Here every trip has one."
    if today.unserved.empty
    else f"Here a demand of {today.unserved['demand'].sum():,.6g} has none, and is left out of the totals.",
)

# %% [markdown]
# Ask three questions of it.
#
# 1. **Are the loads believable?** The most loaded link, {{ busiest }}, carries {{ top_load }} times its
#    capacity. {{ load_verdict }}
# 2. **Are the times?** The mean trip takes {{ mean_time }} minutes. Compare a few pairs in `today.pairs` with
#    journeys that you know, and a few links with traffic counts.
# 3. **Does every trip have a usable path?** {{ service }} Without `drop_unreachable`, such trips are an error
#    that names them and says whether the network or the range is the cause. The first usually means a road
#    entered in one direction only.
#
# ## From a shortlist to a plan
#
# Before running a search, work out what common sense would build. It gives you something to compare the
# answer with. Hold the flows where they are, use (1) to price the time that one more lane would save on each
# link, and keep buying the lane that saves most for its cost.


# %%
def common_sense_plan(case, flow, budget):
    network = case.network

    def link_totals(lanes):
        ratio = flow / (network.capacity + lanes * network.lane_capacity)
        return flow * network.free_flow_time * (1 + network.b * ratio**network.power)  # (1)

    lanes = np.zeros(network.link_count, dtype=int)
    while True:
        saving = link_totals(lanes) - link_totals(lanes + 1)
        affordable = lanes @ network.lane_cost + network.lane_cost <= budget  # (16)
        merit = saving / np.maximum(network.lane_cost, 1e-12) * affordable * (lanes < case.max_lanes)
        if merit.max() <= 0:
            return bevlib.Plan(dict(enumerate(lanes, 1))), link_totals(lanes)
        lanes[merit.argmax()] += 1


shortlist, promised = common_sense_plan(study, flow, budget)
assert np.allclose(promised, flow * study.with_plan(shortlist).network.times(flow))  # bevlib agrees

# %% [markdown]
# This ignores three things. Drivers will reroute once the lanes open. They may settle on any flow within
# their band, here $\alpha =$ {{ alpha }} of each trip's equilibrium time. And chargers compete for the same
# money. `design` takes all three into account. Passing the shortlist as a *rival* makes sure that it competes
# in the final.

# %%
search = {"effort": 0.02, "time_limit": 15} if quick else {"effort": effort, "time_limit": time_limit}
search |= {"bound_effort": 0, "seed": seed, "drop_unreachable": True}
robust = book.design(study, budget, alpha, rivals=[shortlist], **search)
robust

# %% tags=["hide-input"]
book.figure(
    plots.flow_map(study, robust),
    f"The plan for a budget of {budget:g}, with its worst-case flow at α = {alpha:g}.",
    "A map of the network on which any added lanes and new chargers are highlighted.",
)

# %% tags=["hide-input"]
plans = {"Nothing": bevlib.Plan(), "Common sense": shortlist, "Robust": robust.plan}
worst = {
    plan: robust if plan == robust.plan else book.solve(study, "worst", alpha=alpha, plan=plan, **search)
    for plan in dict.fromkeys(plans.values())
}
comparison = pd.DataFrame(
    {
        "Plan": label,
        "Cost": study.plan_cost(plan),
        "Demand served": worst[plan].paths["flow"].sum(),
        "Equilibrium (min)": book.solve(study, "ue", plan=plan, drop_unreachable=True).total_time,
        "Worst found (min)": worst[plan].total_time,
    }
    for label, plan in plans.items()
)
book.table(comparison, "Total time under each plan. Totals compare only where the demand served is the same.")
saving = 1 - comparison["Worst found (min)"] / comparison["Worst found (min)"][0]
book.glue(
    sense_change=f"{-saving[1]:+z.1%}".replace("-", "−"),
    robust_change=f"{-saving[2]:+z.1%}".replace("-", "−"),
    agreement="The search settles on the common-sense plan itself."
    if robust.plan == shortlist
    else "The two differ, and the robust plan buys chargers, which the shortlist never considered."
    if robust.plan.chargers
    else "The two plans widen different links, or by different amounts.",
    proof="The search proved its plan optimal."
    if robust.status == "optimal"
    else f"The plan is the best found, not proved best: no plan's worst case is below {robust.bound:,.0f} "
    f"minutes, which leaves a gap of {robust.gap:.2%}.",
)

# %% [markdown]
# Against building nothing, common sense changes the worst total found by {{ sense_change }}, and the robust
# plan by {{ robust_change }}. {{ agreement }} {{ proof }} This page keeps its searches short and asks only
# for the quick [bounds](bounds.py). For a plan that matters, leave `effort` and `bound_effort` at their
# defaults, and try a second seed.
#
# ## Handing it over
#
# A result file holds the plan and every path flow, so a colleague can check it without trusting the search
# that made it. The other formats hold one record for each link, for a spreadsheet or a GIS.

# %%
suffixes = [".json", ".csv"] + [".geojson"] * (network.coordinates is not None)
for suffix in suffixes:
    io.export_result(study, robust, folder / f"plan{suffix}")

received = io.load_result(folder / "plan.json")
assert received.total_time == robust.total_time
assert bevlib.verify(study, received).ok

# %% [markdown]
# `verify` shows that the flow is one that boundedly rational drivers could settle on, that the plan fits the
# budget and that the total is right. It cannot show that the inputs are true. The whole study, from a
# terminal:
#
# ```sh
# bevlib new my-folder          # then edit its tables
# bevlib solve my-folder --map today.png
# bevlib design my-folder --budget 20 --alpha 0.1 \
#     --out plan.json --out plan.geojson --map plan.png
# bevlib verify my-folder plan.json
# ```
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### The wrong period (by hand)
# A colleague enters daily demand, ten times the peak hour's, against hourly capacities. With
# $\alpha_2 = 4$ and routes unchanged, by what factor do the delays grow? Then she multiplies the capacities
# by ten as well. What happens to the link times, and to the total?

# %% tags=["solution"]
hourly = book.solve(valley, "ue")
daily_demand = replace(valley, demand=replace(valley.demand, volume=10 * valley.demand.volume))
daily = book.solve(daily_demand.with_links(capacity=10 * valley.network.capacity), "ue")
assert np.allclose(daily.links["time"], hourly.links["time"])
book.glue(delay_factor=10**4, total_factor=daily.total_time / hourly.total_time)

# %% [markdown] tags=["solution"]
# The delay in (1) goes with the fourth power of flow over capacity, so it grows {{ delay_factor }}-fold.
# Scaling both leaves every ratio, and so every time, as it was. The same routes stay in equilibrium, and the
# total grows {{ total_factor }}-fold only because there are more trips. She must remember to scale
# `lane_capacity` too, or lanes will seem almost useless.

# %% [markdown] tags=["exercise"]
# ### Morning and evening (coding)
# In the evening the valley's trips run the other way. Build that case from the transposed matrix. How much
# does the morning's common-sense plan, for a budget of 20, save in the morning and in the evening?

# %% tags=["solution"]
tables = io.case_tables(valley) | {"demand": morning.T.rename_axis("Origin")}
evening = io.case_from_tables(**tables, vehicles=valley.vehicles)
morning_plan, _ = common_sense_plan(valley, book.solve(valley, "ue").links["flow"].to_numpy(), 20)
savings = [
    1 - book.solve(period, "ue", plan=morning_plan).total_time / book.solve(period, "ue").total_time
    for period in (valley, evening)
]
book.glue(morning_saving=f"{savings[0]:z.1%}", evening_saving=f"{savings[1]:z.1%}")

# %% [markdown] tags=["solution"]
# It saves {{ morning_saving }} in the morning and {{ evening_saving }} in the evening. A lane serves one
# direction, so a plan made for one peak says little about the other. This is also what a matrix pasted the
# wrong way round does to a study: the case is valid, no check complains, and the lanes land on the wrong side
# of the road.

# %% [markdown] tags=["exercise"]
# ### How sure is the shortlist? (coding)
# Survey demand is uncertain. Multiply each of the valley's pairs by its own random factor between 0.5 and
# 1.5, twenty times over, and count how often each link makes the common-sense plan for a budget of 40.

# %% tags=["solution"]
generator = np.random.default_rng(seed)
chosen = np.zeros(valley.network.link_count, dtype=int)
for _ in range(20):
    volume = valley.demand.volume * generator.uniform(0.5, 1.5, len(valley.demand.volume))
    survey = replace(valley, demand=replace(valley.demand, volume=volume))
    plan, _ = common_sense_plan(survey, book.solve(survey, "ue").links["flow"].to_numpy(), 40)
    chosen += valley.added_lanes(plan) > 0
ends = io.case_tables(valley)["links"]
counts = pd.DataFrame({"From": ends["from_node"], "To": ends["to_node"], "Times widened": chosen})
book.table(counts[chosen > 0].sort_values("Times widened", ascending=False), "The links ever widened.")

# %% [markdown] tags=["solution"]
# A link that is chosen nearly every time is a safe investment. Where the choice flips, the links are close in
# merit, and a better survey is worth more than a longer search. Note that the word *robust* in this book
# covers how drivers choose their routes. It does not cover errors in the demand.

# %% [markdown] tags=["exercise"]
# ### Choosing the band (open)
# No table of yours has a column for $\alpha$. What would you measure to estimate it, and what would you
# report if you could not?

# %% [markdown] tags=["solution"]
# Route traces from regular commuters would do. For each trip, compare the usual time of the route taken with
# that of the quickest route at the same hour; a high quantile of the excess estimates the band. It will
# overstate it, since some drivers have reasons that the model omits, such as a stop on the way. With no data,
# design for several values and evaluate each plan under the others. If one plan does well under all of them,
# the unknown does not matter. If none does, say so, and show where the choice changes.
