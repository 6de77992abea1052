# ---
# jupyter:
#   bevlib:
#     seconds: 14
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # When batteries bind
#
# **What does range anxiety do to a network, once drivers really have to charge?**
#
# As far as we can [recover them](recovering.py), the paper's tables contain no charging time, so they do not
# show the battery at work. This chapter turns to `sioux-falls`, which follows the paper's *text*: the true
# network, a power of 3, the five chargers and a 10 kWh start. Then it makes the drivers more anxious. You
# need [the chapter on charging](charging.py).
#
# The demand and the link lengths of `sioux-falls` are synthetic. What follows shows mechanisms, and is no
# forecast for the city.

# %% [markdown] tags=["signpost"]
# *Choose Run All Cells from the Run menu, and again after you change a parameter. The figures, and
# the sentences with numbers in them, come from the run.*

# %% tags=["parameters"]
case = "sioux-falls"  # a bundled name or a path; it needs a battery
alpha = 0.10  # the band, as a share of the PRUE time
reserves = [0.1, 2.0, 4.0, 5.0, 6.0, 7.0]  # kWh that drivers will not touch
starts = [3.0, 4.0, 5.0, 6.0, 8.0, 12.0]  # kWh at the origin
speeds = [0.5, 1.0, 2.0, 5.0, 10.0, 20.0]  # multiples of each charger's speed
anxious_reserve = 4.0  # kWh; low enough to leave some trip usable
budgets = [0.0, 40.0]
design_alpha = 0.0  # the band that the plans allow for; above 0 is slower
seed = 0
quick = False

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import bevlib
from bevlib import Vehicle, book, plots

book.start()

# %% [markdown]
# ## One trip, by hand
#
# Two roads lead from A to B. The direct one is 30 km long and takes 30 minutes. The other passes a charger S
# after 16 km and runs 20 km more, in 36 minutes in all. A stop at S takes 2 minutes to set up, and 1 minute
# for each kWh. A car starts with 10 kWh and uses 0.25 kWh a kilometre. How does its trip depend on the
# *reserve*, the charge that its driver refuses to touch?

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
one_trip = bevlib.case_from_tables(
    links={
        "from": ["A", "A", "S"],
        "to": ["B", "S", "B"],
        "free_flow_time": [30, 16, 20],
        "time_per_flow": [0, 0, 0],
        "length": [30, 16, 20],
    },
    demand={("A", "B"): 1},
    stations={"node": ["S"], "setup_time": [2], "time_per_kwh": [1]},
    vehicles=[Vehicle("bev", battery=40, initial_charge=10, consumption=0.25)],
)
for reserve, minutes in [(2.5, 30), (3, 40), (4, 41), (6, 43)]:
    solved = book.solve(one_trip.with_vehicles(reserve=reserve), "ue")
    assert np.isclose(solved.total_time, minutes)

figure, axes = plt.subplots(figsize=(5.6, 3))
sns.lineplot(x=[0, 2.5], y=[30, 30], label="direct", ax=axes)
sns.lineplot(x=[2.5, 6], y=[39.5, 43], label="by way of the charger", ax=axes)
axes.axvspan(6, 8, color=plots.COLORS["unused"], alpha=0.4, linewidth=0)
axes.text(7, 36, "stranded", ha="center")
axes.set(xlabel="Reserve (kWh)", ylabel="Trip time (min)", xlim=(0, 8))
axes.legend(loc="center")
book.figure(
    figure,
    "As the reserve grows, the trip first jumps, then lengthens, then becomes impossible.",
    "A flat line at 30 minutes, a jump at 2.5 kWh to a rising line, and no line beyond 6 kWh.",
    name="one-trip",
)

# %% [markdown]
# 1. The direct road takes 7.5 kWh and leaves 2.5. Up to that reserve, anxiety costs nothing.
# 2. With a larger reserve $RA$, the driver must go by way of S. That road takes 9 kWh, so the driver buys
#    $9 + RA - 10$. The trip takes $36 + 2 + (RA - 1)$ minutes, which is 41 with a reserve of 4.
# 3. The car reaches S with 6 kWh. With a reserve above that, no path is usable, and the trip is *stranded*.
#
# Of the 11 minutes that a reserve of 4 costs, only 3 go on energy. The set-up takes 2, and the longer road 6.
# A city is many such trips, each with its own thresholds, and with congestion between them.
#
# ## Who has to charge?
#
# By the paper's Definition 1, a path is usable if the charge never falls below the reserve. With a starting
# charge $B_0$ and a consumption $\mathcal G$, a driver's *reach* without a stop is
#
# $$ (B_0 - RA) / \mathcal G. \tag{22.1} $$
#
# Nobody charges at the origin. So we can tell which trips must charge, whatever the traffic:
#
# 1. Find each pair's shortest distance, by Dijkstra's algorithm on the links' lengths.
# 2. If it exceeds the reach, every driver of that pair must stop, or is stranded.
#
# We do so for the drivers as the case gives them, and for *anxious* drivers with a larger reserve. Each
# pair's trips are pooled into one class with one band.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
city = bevlib.load_case(case)
car = next((each for each in city.vehicles if each.battery is not None), None)
if car is None or not city.stations:
    raise bevlib.InputError(
        "This chapter needs a vehicle with a battery and a station. "
        f"{city.name} lacks one."
    )
if quick and (step := len(city.demand.volume) // 50) > 1:
    # A sample of the pairs stands for them all.
    every = city.demand
    sample = every.origin[::step], every.destination[::step]
    city = replace(
        city,
        vehicles=(replace(car, share=1.0),),
        demand=bevlib.Demand(*sample, step * every.volume[::step]),
    )
# Every trip is made in the case's first electric car, whatever its class.
pair_ends, pair = np.unique(
    [city.demand.origin, city.demand.destination], axis=1, return_inverse=True
)
city = replace(
    city,
    vehicles=(replace(car, share=1.0),),
    demand=bevlib.Demand(
        *pair_ends, np.bincount(pair.ravel(), city.demand.volume)
    ),
)


# %%
def must_charge(case):
    """For each pair, whether it is too far for the starting charge."""
    network, demand, (vehicle,) = case.network, case.demand, case.vehicles
    lengths = np.full((len(network.nodes),) * 2, np.inf)
    np.minimum.at(lengths, (network.tail, network.head), network.length)
    shortest = dijkstra(csgraph_from_dense(lengths, null_value=np.inf))
    needed = shortest[demand.origin, demand.destination] * vehicle.consumption
    return needed > vehicle.start - vehicle.reserve + 1e-9


anxious = city.with_vehicles(reserve=anxious_reserve)
drivers = {"as given": city, "anxious": anxious}
prue = {
    name: book.solve(variant, "ue", drop_unreachable=True)
    for name, variant in drivers.items()
}


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
def share_charging(result):
    charging = result.by_vehicle["demand_charging"].sum()
    return charging / result.pairs["demand"].sum()


length_unit = city.units.get("length", "km")
node_ids = np.array(city.network.nodes, dtype=object)
rows = {}
for name, variant in drivers.items():
    too_far, (vehicle,) = must_charge(variant), variant.vehicles
    direct = prue[name].paths.query("charging_time == 0")
    arrive = set(zip(direct["origin"], direct["destination"], strict=True))
    assert not arrive & set(map(tuple, node_ids[pair_ends.T[too_far]]))
    rows[name] = {
        "Reserve (kWh)": vehicle.reserve,
        f"Reach ({length_unit})": (vehicle.start - vehicle.reserve)
        / vehicle.consumption,
        "Pairs too far": too_far.sum(),
        "Their demand": np.average(too_far, weights=city.demand.volume),
        "Charging at the PRUE": share_charging(prue[name]),
    }
book.table(
    pd.DataFrame.from_dict(rows, orient="index").rename_axis("Drivers"),
    f"Who must charge, of {len(too_far):,} pairs, and who does.",
    {"Their demand": ".1%", "Charging at the PRUE": ".1%"},
    name="who-charges",
)
paths = prue["anxious"].paths
trip = paths.loc[(paths["flow"] * paths["charging_time"]).idxmax()]
book.figure(
    plots.charge_plot(anxious, trip["links"], stops=trip.get("stops")),
    f"Anxious drivers from {trip['origin']} to {trip['destination']}, who charge for "
    f"{trip['charging_time']:.1f} minutes each. On no path is more time spent charging in all.",
    "The battery's charge against distance along one path, with the reserve as a floor.",
    name="longest-charge",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
if anxious_reserve <= car.reserve:
    book.text(f"""
        > **Warning.** This case's own reserve is {car.reserve:g} kWh. Raise `anxious_reserve` above
        > it, or the "anxious" drivers are not the more anxious ones.
    """)
book.text(f"""
    At the PRUE, {share_charging(prue["as given"]):.1%} of the drivers as given charge, and
    {share_charging(prue["anxious"]):.1%} of the anxious ones, not counting any who are stranded
    ({book.ref("who-charges")}). More may charge than must, since the shortest road can be so
    congested that a longer one with a stop is quicker.
""")

# %% [markdown]
# As in the example, the loss is not only the time at the plug. Drivers also bend their routes toward the
# chargers, and crowd the roads that lead there. To see this, compare them with cars that never charge.

# %%
unlimited = replace(city, vehicles=(Vehicle(car.name),))
no_limit = book.solve(unlimited, "ue", drop_unreachable=True)
change = prue["anxious"].links["flow"] - no_limit.links["flow"]

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
flow_unit = city.units.get("flow", "vehicles")
book.figure(
    plots.flow_map(
        anxious,
        prue["anxious"],
        values=change,
        label=f"Change from no range limit ({flow_unit})",
    ),
    "Where anxious drivers go at the PRUE, compared with cars that never charge.",
    "A network map of the chargers, with links coloured by the traffic that they gain or lose.",
    name="bent-routes",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
plugged = prue["anxious"].by_vehicle["charging_time"].sum()
driving = prue["anxious"].total_time - plugged - no_limit.total_time
stranded = prue["anxious"].unserved["demand"].sum()
caveat = (
    f"A demand of {stranded:,.0f} is stranded, and no longer drives at all."
)
book.text(f"""
    {book.ref("bent-routes")} shows the shift. Charging takes the anxious drivers {plugged:,.0f}
    minutes in all, and their driving time changes by {driving:+,.0f}. {caveat if stranded else ""}
""")

# %% [markdown]
# ## Reserve, starting charge and charger speed
#
# A *sensitivity study* changes one input at a time and holds the rest. Here each point takes three steps:
#
# 1. Set the input, and leave out the trips that are stranded. Count them, since a total over fewer trips
#    would otherwise look like a gain.
# 2. Find the PRUE.
# 3. Divide its total by the demand served, to get a mean trip.
#
# `bevlib.sweep` runs such a function over a list of values.


# %%
def outcome(case):
    exact = book.solve(case, "ue", drop_unreachable=True)
    served = exact.pairs["demand"].sum()
    return {
        "PRUE": exact.total_time / served,
        "Charging": share_charging(exact),
        "Stranded": exact.unserved["demand"].sum() / case.demand.volume.sum(),
    }


def faster(factor):
    return [
        replace(station, time_per_kwh=station.time_per_kwh / factor)
        for station in city.stations
    ]


def study(case, **grid):
    try:
        return bevlib.sweep(
            case, grid, outcome, jobs=1, cache=None, progress=False
        )
    except bevlib.InputError:  # none of these values suits the case
        return pd.DataFrame(grid)


def some(values):
    return [values[0], values[-1]] if quick else values


chargers = {factor: faster(factor) for factor in some(speeds)}
studies = {
    "Reserve (kWh)": study(city, reserve=some(reserves)),
    "Starting charge (kWh)": study(city, initial_charge=some(starts)),
    "Charger speed (×)": study(anxious, stations=chargers),
}

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
measures = ["PRUE", "Charging", "Stranded"]
# A value that the case refuses, or at which every trip is stranded, has no outcome.
studies = {
    label: table.set_index(table.columns[0]).reindex(columns=measures).dropna()
    for label, table in studies.items()
}
looks = {
    "PRUE": (0, "o", "ue"),
    "Charging": (1, "^", "charger"),
    "Stranded": (1, "X", "bound"),
}
figure, panels = plt.subplots(
    2, 3, figsize=(6.9, 4.6), sharex="col", sharey="row"
)
for column, (label, table) in zip(panels.T, studies.items(), strict=True):
    for measure, (row, marker, colour) in looks.items():
        sns.lineplot(
            table[measure],
            marker=marker,
            color=plots.COLORS[colour],
            label=measure,
            legend=False,
            ax=column[row],
        )
    column[1].set_xlabel(label)
panels[1, 2].set_xscale("log")
panels[1, 2].xaxis.set_major_formatter("{x:g}")
panels[1, 0].yaxis.set_major_formatter("{x:.0%}")
panels[0, 0].set_ylabel("Mean trip (min)")
panels[1, 0].set_ylabel("Share of demand")
handles = [*panels[0, 2].lines, *panels[1, 2].lines]
figure.legend(handles=handles, loc="outside upper center", ncols=3)
book.figure(
    figure,
    "The PRUE, with one input changed at a time. The charger speeds are for the anxious drivers.",
    "Six panels. The top row shows the mean trip time, and the bottom row the shares of demand "
    "that charge and that are stranded, against the reserve, the starting charge and the "
    "chargers' speed.",
    name="studies",
    save="battery-dials",
)


# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
def from_to(label, unit):
    if studies[label].empty:
        return "has no value, since none of those given suits this case"
    first, last = (
        f"{row.PRUE:.1f} minutes at {value:g}{unit}"
        + f" (with {100 * row.Stranded:.3g}% of the demand stranded, and left out)"
        * int(row.Stranded > 0)
        for value, row in studies[label].iloc[[0, -1]].iterrows()
    )
    return f"goes from {first} to {last}"


free_trip = no_limit.total_time / no_limit.pairs["demand"].sum()
book.text(f"""
    With the reserve, the mean trip in {book.ref("studies")} {from_to("Reserve (kWh)", " kWh")}.
    With the chargers' speed, it {from_to("Charger speed (×)", "×")}. Cars with no range limit
    take {free_trip:.1f}.
""")

# %% [markdown]
# As the reserve rises, more trips must charge and each must buy more, until trips are stranded and drop out
# of the mean. The starting charge does the same in reverse, since only $B_0 - RA$ counts until a driver fills
# the battery. A faster charger cannot remove the set-up or the longer road, and never brings a stranded trip
# within reach. For that, chargers must stand in [new places](chargers.py).
#
# ## Anxiety and the band
#
# Anxiety removes paths, which leaves fewer bad equilibria. But it also lengthens the PRUE trip, which widens
# a band that is a share of that trip. To see which effect wins, we enclose each worst case between a flow
# from [the search](search.py) and a [bound](bounds.py).

# %%
effort = 0 if quick else 0.02
settings = {"seed": seed, "bound_effort": effort, "drop_unreachable": True}
worst = {
    name: book.solve(variant, "worst", alpha=alpha, effort=effort, **settings)
    for name, variant in drivers.items()
}

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
(calm_low, calm_high), (low, high) = (
    100 * (np.array([run.total_time, run.bound]) / prue[name].total_time - 1)
    for name, run in worst.items()
)
if low > calm_high + 0.01:
    verdict = "So here anxiety makes tolerance dearer."
elif high < calm_low - 0.01:
    verdict = "So here anxiety makes tolerance cheaper."
else:
    verdict = (
        "These ranges overlap, so this run does not say which effect wins."
    )
book.text(rf"""
    At $\alpha = {alpha:g}$, the worst case adds from {calm_low:z.2f}% to {calm_high:z.2f}% to the PRUE of
    the drivers as given, and from {low:z.2f}% to {high:z.2f}% to that of the anxious ones. {verdict}
""")

# %% [markdown]
# ## Anxiety and the plan
#
# If anxious drivers crowd other roads, then other roads may be worth widening. We [design](robust_design.py)
# for both kinds of driver, at the band `design_alpha`. [A later chapter](whole_model.py) takes this further.

# %%
designs = {
    (name, budget): book.design(
        variant, budget, design_alpha, effort=0, **settings
    )
    for name, variant in drivers.items()
    for budget in sorted(set(budgets))
}

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
book.table(
    pd.DataFrame(
        {
            "Drivers": name,
            "Budget": budget,
            "Bounds apart": run.details["proved_gap"],
            "Worst found": run.total_time,
            "Plan": book.describe(city, run.plan),
        }
        for (name, budget), run in designs.items()
    ),
    f"The best plans found at α = {design_alpha:g}, with totals in minutes. One bound is below every plan's "
    "worst case, and the other above this plan's.",
    {"Bounds apart": "z.1%"},
    name="plans",
    save="battery-plans",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
calm, worried = (
    set(designs[name, max(budgets)].plan.lanes) for name in drivers
)
book.text(
    f"With a budget of {max(budgets):g}, the two plans in {book.ref('plans')} "
    + (
        f"widen {len(calm | worried)} links between them, and agree on {len(calm & worried) or 'none'}."
        if calm | worried
        else "add no lanes."
    )
)

# %% [markdown]
# ## Summary
#
# - A reserve costs nothing up to a threshold. Beyond it the trip jumps to a road with a charger, and beyond a
#   second threshold the trip is stranded.
# - Whether a trip must charge depends on lengths alone. What that costs depends on the traffic too.
# - Faster chargers cut the time at the plug, but not the set-up, the longer road or the stranded trips.
# - Totals can be compared only over the same trips, so always report the stranded demand.
# - Where range binds, it can change which roads are crowded, and so which are worth widening.
#
# ## Further reading
#
# [He et al. (2014)](../book/bibliography.md#he2014) introduce usable paths and charging time into the
# equilibrium. [Xu et al. (2017)](../book/bibliography.md#xu2017) add road grades and battery swapping, and
# [Liu and Song (2018)](../book/bibliography.md#liu2018) let the energy used depend on the traffic. [The next
# chapter](chargers.py) adds detours and queues, in a region of long trips.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 22.1: A slower charger (by hand)

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"""
    In the example with two roads, let the car start with {anxious_reserve + 5:g} kWh and keep a
    reserve of {anxious_reserve:g}. Each kWh at S now takes {anxious_reserve + 1:g} minutes. How
    long is the trip?
""")

# %% tags=["answer"]
trip_minutes = None  # your answer

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
slow = replace(one_trip.stations[0], time_per_kwh=anxious_reserve + 1)
variant = replace(one_trip, stations=[slow]).with_vehicles(
    battery=anxious_reserve + 40,
    initial_charge=anxious_reserve + 5,
    reserve=anxious_reserve,
)
book.check(
    trip_minutes,
    book.solve(variant, "ue").total_time,
    hint="Which road can the car use, and how much must it buy?",
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
trip_minutes = 36 + 2 + 4 * (anxious_reserve + 1)
book.text(rf"""
    The driver may spend 5 kWh. That is too little for the direct road, which takes 7.5, but
    enough for the 4 to S. The whole road by S takes 9, so the driver buys 4. The trip takes
    $36 + 2 + 4 \times {anxious_reserve + 1:g} = {trip_minutes:g}$ minutes.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 22.2: Reserve or starting charge? (by hand)
# Show that adding the same amount to the battery, the starting charge and the reserve changes nothing. When
# does it matter whether the battery grows too?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Every charge level along a path moves up by that amount, and so do both of its limits. So the same purchases
# are allowed, on the same paths. A reserve is simply a piece of battery that is never used. If the battery
# stays the same, the room between the limits shrinks. That matters only to a driver who would fill up
# completely, to cross a long gap or to avoid a slower charger.

# %% tags=["solution", "hide-input"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
shifted = anxious.with_vehicles(
    battery=car.battery + 2,
    initial_charge=car.start + 2,
    reserve=anxious_reserve + 2,
)
same = book.solve(shifted, "ue", drop_unreachable=True)
assert np.isclose(same.total_time, prue["anxious"].total_time)

# %% [markdown] tags=["exercise"]
# ### Exercise 22.3: Which charger would be missed? (coding)
# Close each station in turn for the anxious drivers. Rank the stations by the harm done, and decide first how
# to weigh stranded trips against time.

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
rows = []
for closed in city.stations:
    others = [station for station in city.stations if station != closed]
    without = replace(anxious, stations=others)
    try:
        result = book.solve(without, "ue", drop_unreachable=True)
        lost = result.unserved["demand"].sum()
        mean = result.total_time / result.pairs["demand"].sum()
    except bevlib.InputError:  # no trip is left
        lost, mean = city.demand.volume.sum(), np.nan
    rows.append((closed.node, closed.time_per_kwh, lost, mean))
harms = ["Stranded demand", "Mean trip (min)"]
harm = pd.DataFrame(rows, columns=["Closed", "Minutes a kWh", *harms])
book.table(
    harm.sort_values(harms, ascending=False, ignore_index=True),
    "The PRUE with one station closed.",
    name="closures",
)

# %% [markdown] tags=["solution"]
# We rank by stranded demand first. The mean trip can even *fall* when a station closes, if the trips that it
# strands were the longest. `bevlib.design` ranks plans in the same order, for that reason.

# %% [markdown] tags=["exercise"]
# ### Exercise 22.4: Drivers differ (open)
# Every driver here starts with the same charge and keeps the same reserve. How would you model a spread of
# both? Would the mean trip be that of the mean driver?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Only $B_0 - RA$ matters to most trips, so divide its distribution into a few intervals, and make each a
# [class of vehicles](fleets.py). The mean trip is not that of the mean driver, because a trip's time jumps at
# a threshold. In the example by hand, reserves of 0 and 4 give 30 and 41 minutes, with a mean of 35.5. The
# mean reserve of 2 gives 30, and no use of the charger at all.

# %% [markdown] tags=["signpost"]
# #### End of the chapter
