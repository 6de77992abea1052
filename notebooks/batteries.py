# ---
# jupyter:
#   bevlib:
#     seconds: 100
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
# [The paper's tables](recovering.py) contain no charging time, so its experiments never exercise the battery.
# This chapter repeats them on `sioux-falls`, which follows the paper's *text*: the true network, a power of
# 3, the five chargers and a 10 kWh start. Then it turns up the anxiety. You need [the chapter on
# charging](charging.py), and [the results](results.py) for comparison.
#
# The demand and the link lengths of `sioux-falls` are synthetic. What follows shows mechanisms, and is no
# forecast for the city.

# %% tags=["parameters"]
case = "sioux-falls"  # a bundled name, or the path of your own case with a battery and stations
alpha = 0.10  # the band, as a share of the PRUE time
reserves = [0.1, 1.0, 2.0, 3.0, 4.0, 5.0]  # kWh that drivers will not touch
starts = [5.0, 6.0, 7.0, 8.0, 10.0, 12.0]  # kWh at the origin
speeds = [0.5, 1.0, 2.0, 5.0, 10.0, 20.0]  # multiples of each charger's speed
anxious_reserve = 4.0  # kWh, for the anxious drivers; low enough to leave some trip usable
budgets = [0.0, 40.0, 80.0]
seed = 0
quick = False

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import bevlib
from bevlib import book, plots

book.start()

# %% [markdown]
# ## Who has to charge?
#
# By Definition 1, a path is usable if the charge never falls below the driver's reserve. With a starting
# charge $B_0$, a reserve $RA$ and a consumption $\mathcal G$, a driver can cover
#
# $$ R = (B_0 - RA) / \mathcal G $$
#
# without a stop. Nobody charges at the origin, so a trip whose *shortest* road is longer than $R$ must stop
# on the way, whatever the traffic. We can list those trips with Dijkstra's algorithm on lengths, and check
# the list against an equilibrium.

# %%
city = bevlib.load_case(case)
car = next((vehicle for vehicle in city.vehicles if vehicle.battery is not None), None)
if car is None or not city.stations:
    raise bevlib.InputError(
        f"This chapter needs a vehicle with a battery and a station. {city.name} lacks one."
    )
city = replace(city, vehicles=(replace(car, share=1.0),))
anxious = city.with_vehicles(reserve=anxious_reserve)


def must_charge(case):
    """The pairs that are too far apart for the starting charge."""
    network, demand, (vehicle,) = case.network, case.demand, case.vehicles
    lengths = np.full((len(network.nodes),) * 2, np.inf)
    np.minimum.at(lengths, (network.tail, network.head), network.length)
    distance = dijkstra(csgraph_from_dense(lengths, null_value=np.inf))[demand.origin, demand.destination]
    too_far = distance * vehicle.consumption > vehicle.start - vehicle.reserve + 1e-9
    ends = zip(demand.origin[too_far], demand.destination[too_far], strict=True)
    return {(network.nodes[origin], network.nodes[destination]) for origin, destination in ends}


def never_stop(result):
    """The pairs of which some drivers arrive without charging."""
    direct = result.paths[result.paths["charging_time"] == 0]
    return set(zip(direct["origin"], direct["destination"], strict=True))


drivers = {"as given": city, "anxious": anxious}
prue = {name: book.solve(variant, "ue", drop_unreachable=True) for name, variant in drivers.items()}
for name, variant in drivers.items():
    assert not must_charge(variant) & never_stop(prue[name])


# %% tags=["hide-input"]
def share_charging(result):
    return result.by_vehicle["demand_charging"].sum() / result.pairs["demand"].sum()


length_unit, flow_unit = city.units.get("length", "km"), city.units.get("flow", "veh")
book.glue(
    pairs=len(city.demand.volume),
    reach=f"{(car.start - car.reserve) / car.consumption:.3g} {length_unit}",
    anxious_reach=f"{(car.start - anxious_reserve) / car.consumption:.3g} {length_unit}",
    far=len(must_charge(city)),
    anxious_far=len(must_charge(anxious)),
    charging=f"{share_charging(prue['as given']):.1%}",
    anxious_charging=f"{share_charging(prue['anxious']):.1%}",
)
paths = prue["anxious"].paths
trip = paths.loc[(paths["flow"] * paths["charging_time"]).idxmax()]
book.figure(
    plots.charge_plot(anxious, trip["links"]),
    f"The trip from {trip['origin']} to {trip['destination']}, whose anxious drivers spend the most time "
    f"charging in all: {trip['charging_time']:.1f} minutes each.",
    "The battery's charge against distance along one path, with the reserve as a floor.",
)

# %% [markdown]
# As the case stands, drivers can cover {{ reach }} without a stop. That is too little for {{ far }} of the
# {{ pairs }} pairs, and {{ charging }} of the demand charges at the PRUE. With a reserve of
# {{ anxious_reserve }} kWh the reach is {{ anxious_reach }}, {{ anxious_far }} pairs are too far apart, and
# {{ anxious_charging }} charge. We call these the *anxious* drivers.
#
# Their loss is not only the time at the plug. They also bend their routes toward the quick chargers, and
# crowd the roads that lead there.

# %% tags=["hide-input"]
no_limit = book.solve(replace(city, vehicles=(bevlib.Vehicle(),)), "ue", drop_unreachable=True)
change = prue["anxious"].links["flow"] - no_limit.links["flow"]
book.figure(
    plots.flow_map(
        anxious, prue["anxious"], values=change, label=f"Change from no range limit ({flow_unit})"
    ),
    "Where anxious drivers go at the PRUE, compared with cars that never charge.",
    "A network map of the chargers, with links coloured by the traffic that they gain or lose.",
)
plugged = prue["anxious"].by_vehicle["charging_time"].sum()
book.glue(plugged=plugged, detoured=f"{prue['anxious'].total_time - no_limit.total_time - plugged:+,.0f}")

# %% [markdown]
# Charging takes them {{ plugged }} minutes, and their driving time changes by {{ detoured }}.
#
# ## Three dials
#
# `bevlib.sweep` runs a function over a grid of values. For each point we find the PRUE and a worst case. A
# trip that is out of reach even with the chargers is left out and counted, since a total over fewer trips
# would otherwise look like a gain. The search is a short one, so each worst case is a lower bound.


# %%
def outcome(case):
    exact = book.solve(case, "ue", drop_unreachable=True)
    worst = book.solve(case, "worst", alpha=alpha, **short_search)
    served = exact.pairs["demand"].sum()
    return {
        "PRUE": exact.total_time / served,
        "Worst found": worst.total_time / served,
        "Charging": share_charging(exact),
        "Stranded": exact.unserved["demand"].sum() / case.demand.volume.sum(),
    }


def faster(factor):
    return [replace(station, time_per_kwh=station.time_per_kwh / factor) for station in city.stations]


def some(values):
    return [values[0], values[-1]] if quick else values


short_search = {"seed": seed, "effort": 0, "bound_effort": 0, "drop_unreachable": True}
in_place = {"jobs": 1, "cache": None, "progress": False}
chargers = {factor: faster(factor) for factor in some(speeds)}
dials = {
    "Reserve (kWh)": bevlib.sweep(city, {"reserve": some(reserves)}, outcome, **in_place),
    "Starting charge (kWh)": bevlib.sweep(city, {"initial_charge": some(starts)}, outcome, **in_place),
    "Charger speed (×)": bevlib.sweep(anxious, {"stations": chargers}, outcome, **in_place),
}

# %% tags=["hide-input"]
dials = {label: table.set_index(table.columns[0]).dropna(subset="PRUE") for label, table in dials.items()}
figure, panels = plt.subplots(2, 3, figsize=(6.9, 4.6), sharex="col", sharey="row")
for (top, bottom), (label, table) in zip(panels.T, dials.items(), strict=True):
    top.plot(table["Worst found"], "s-", color=plots.COLORS["worst"], markersize=4, label="worst found")
    top.plot(table["PRUE"], "o-", color=plots.COLORS["ue"], markersize=4, label="PRUE")
    bottom.plot(table["Charging"], "^-", color=plots.COLORS["charger"], markersize=4, label="charge")
    bottom.plot(table["Stranded"], "x:", color=plots.COLORS["bound"], markersize=4, label="stranded")
    bottom.set_xlabel(label)
panels[1, 2].set_xscale("log")
panels[1, 2].xaxis.set_major_formatter("{x:g}")
panels[1, 0].yaxis.set_major_formatter("{x:.0%}")
panels[0, 0].set_ylabel("Mean trip (min)")
panels[1, 0].set_ylabel("Share of demand")
figure.legend(handles=[*panels[0, 0].lines, *panels[1, 0].lines], loc="outside upper center", ncols=4)
book.figure(
    figure,
    f"One dial at a time, at α = {alpha:g}. The charger speeds are for the anxious drivers.",
    "Six panels. The top row shows the mean trip time, and the bottom row the shares of demand that charge "
    "and that are stranded, against the reserve, the starting charge and the chargers' speed.",
    save="battery-dials",
)
book.table(
    pd.concat(dials, names=["Dial", "Value"])[["PRUE", "Worst found", "Charging", "Stranded"]],
    "The mean trip in minutes, and the shares of demand that charge and that are stranded.",
    {"Charging": ".1%", "Stranded": ".1%"},
)
by_reserve, by_start, by_speed = (table["PRUE"] for table in dials.values())
book.glue(
    reserve_ends=[by_reserve.iloc[0], by_reserve.iloc[-1]],
    speed_ends=[by_speed.iloc[0], by_speed.iloc[-1]],
    no_limit=no_limit.total_time / no_limit.pairs["demand"].sum(),
)

# %% [markdown]
# At the two ends of the reserve's range, the mean PRUE trip takes {{ reserve_ends }} minutes. Two things grow
# together as the reserve rises: more trips must charge, and each must buy more. The starting charge is the
# same dial turned the other way, since until the battery's size matters only $B_0 - RA$ counts.
#
# At the slowest and the fastest chargers, anxious drivers take {{ speed_ends }} minutes, against
# {{ no_limit }} for cars with no range limit. Speed cannot remove the set-up time, nor the detour to a
# charger, and it never brings a stranded trip within reach. For those, chargers must stand in [new
# places](fleets.py).
#
# ## The paper's experiments, with batteries
#
# First the band, as in Figures 3 and 4, for both kinds of driver.

# %%
alphas = sorted({0.0, alpha} if quick else {0.0, 0.05, 0.1, 0.2, alpha})
curves = {
    (name, model): book.alpha_sweep(variant, model, alphas, **short_search)
    for name, variant in drivers.items()
    for model in ("best", "worst")
}

# %% tags=["hide-input"]
figure, panels = plt.subplots(1, 2, figsize=(6.6, 3.3), sharey=True)
for panel, name in zip(panels, drivers, strict=True):
    for model, marker in (("worst", "s-"), ("best", "o-")):
        ratios = [result.total_time / prue[name].total_time - 1 for result in curves[name, model]]
        panel.plot(alphas, ratios, marker, color=plots.COLORS[model], label=f"{model} found")
    panel.set(title=f"Drivers {name}", xlabel="Band α")
panels[0].set_ylabel("Total time, against the PRUE")
panels[0].yaxis.set_major_formatter("{x:+.1%}")
panels[0].legend()
book.figure(
    figure,
    "The range of totals that the band allows, relative to each case's own PRUE.",
    "Two panels, in each of which the worst total rises and the best total falls as alpha grows.",
    save="battery-bands",
)
at = alphas.index(alpha)
rows = [
    (name, model, results[at].total_time, results[at].bound, results[at].gap)
    for (name, model), results in curves.items()
]
book.table(
    pd.DataFrame(rows, columns=["Drivers", "Case", "Found (min)", "Bound (min)", "Gap"]),
    f"The extremes at α = {alpha:g}. The worst cases carry only the quick bound, which is loose.",
    {"Gap": ".1%"},
)
book.glue(
    **{
        f"{model}_shift": [
            f"{curves[name, model][at].total_time / prue[name].total_time - 1:+.1%}" for name in drivers
        ]
        for model in ("best", "worst")
    }
)

# %% [markdown]
# At $\alpha = {{ alpha }}$ the worst case moves the total by {{ worst_shift }}, for the drivers as given and
# the anxious ones. The best case moves it by {{ best_shift }}. Anxiety cuts both ways here. It removes paths,
# which leaves fewer bad equilibria, but it also lengthens the PRUE trip, which widens the band.
#
# Now the budget, as in Table 4. This is a fair test of the paper's idea that lanes belong next to chargers,
# because we can switch the need for chargers on and off and watch whether the lanes move.

# %%
designs = {name: [] for name in drivers}
for name, variant in drivers.items():
    for budget in [min(budgets)] if quick else sorted(set(budgets)):
        designs[name].append(book.design(variant, budget, alpha, start=designs[name], **short_search))

sites = [city.network.position[station.node] for station in city.stations]
by_a_charger = np.isin(city.network.tail, sites) | np.isin(city.network.head, sites)


def share_of_lanes_by_a_charger(plan):
    lanes = city.added_lanes(plan)
    return lanes[by_a_charger].sum() / lanes.sum() if lanes.any() else np.nan


# %% tags=["hide-input"]
rows = [
    (
        name,
        run.budget,
        run.total_time,
        run.bound,
        share_of_lanes_by_a_charger(run.plan),
        book.describe(city, run.plan),
    )
    for name, results in designs.items()
    for run in results
]
headings = ["Drivers", "Budget", "Worst found", "Lower bound", "Lanes by a charger", "Plan"]
book.table(
    pd.DataFrame(rows, columns=headings),
    f"Robust plans at α = {alpha:g}, with totals in minutes.",
    {"Lanes by a charger": ".0%"},
    save="battery-plans",
)
for name, (*_, last) in designs.items():
    book.figure(
        plots.flow_map(city, plan=last.plan, title=f"Drivers {name}"),
        f"The plan for a budget of {last.budget:g}, with the drivers {name}.",
        "A network map with the chargers marked and the widened links highlighted.",
    )
calm, worried = (share_of_lanes_by_a_charger(results[-1].plan) for results in designs.values())
if np.isnan(calm + worried):
    lesson = "This run builds no lanes for one kind of driver, so it cannot test the idea."
else:
    lesson = (
        f"At the largest budget, {calm:.0%} of the lanes touch a charger for the drivers as given, and "
        f"{worried:.0%} for the anxious ones. "
    ) + (
        "So when range binds, lanes do move toward the chargers, as the paper expected."
        if worried > calm
        else "So here anxiety does not draw the lanes toward the chargers."
    )
book.glue(lesson=lesson, by_chance=f"{by_a_charger.mean():.0%}")

# %% [markdown]
# {{ lesson }} For scale, {{ by_chance }} of all links touch a charger.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Reserve or starting charge? (by hand, then coding)
# Show that adding the same amount to the battery, the starting charge and the reserve changes nothing. When
# does it matter whether the battery grows too?

# %% tags=["solution"]
shifted = anxious.with_vehicles(
    battery=car.battery + 2, initial_charge=car.start + 2, reserve=anxious_reserve + 2
)
same = book.solve(shifted, "ue", drop_unreachable=True)
assert np.isclose(same.total_time, prue["anxious"].total_time)

# %% [markdown] tags=["solution"]
# Every charge level along a path moves up by that amount, and so do both of its limits. A reserve is simply a
# piece of battery that is never used. If the battery stays the same, the room between the limits shrinks.
# That matters only to a driver who would fill up completely, to cross a long gap or to avoid a slower
# charger.

# %% [markdown] tags=["exercise"]
# ### Which charger would be missed? (coding)
# Close each station in turn for the anxious drivers. Rank the stations by the harm done, and decide first how
# to weigh stranded trips against time.

# %% tags=["solution"]
rows = []
for closed in city.stations:
    others = [station for station in city.stations if station != closed]
    try:
        result = book.solve(replace(anxious, stations=others), "ue", drop_unreachable=True)
        lost, mean = result.unserved["demand"].sum(), result.total_time / result.pairs["demand"].sum()
    except bevlib.InputError:  # no trip is left
        lost, mean = city.demand.volume.sum(), np.nan
    rows.append((closed.node, closed.time_per_kwh, lost, mean))
harm = pd.DataFrame(rows, columns=["Closed", "Minutes a kWh", "Stranded demand", "Mean trip (min)"])
book.table(harm.sort_values(["Stranded demand", "Mean trip (min)"], ascending=False), "One station closed.")

# %% [markdown] tags=["solution"]
# We rank by stranded demand first. The mean trip can even *fall* when a station closes, if the trips that it
# strands were the longest. `bevlib.design` ranks plans in the same order, for that reason.

# %% [markdown] tags=["exercise"]
# ### Queues at the plug (open)
# The model lets any number of cars charge at once. How would you add queues, and which parts of this book
# would survive?

# %% [markdown] tags=["solution"]
# Give each station a waiting time that rises with the number of cars that stop there. That is one more
# congestible link, so Beckmann's program stays convex and the discount search still works. A path must then
# include its choice of stops, since the quickest stops now depend on the traffic. If the wait depends on the
# *energy* bought, drivers burden a station unequally, and a convex program may no longer exist.
