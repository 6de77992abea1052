# ---
# jupyter:
#   bevlib:
#     seconds: 280
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Mixed fleets, and chargers in the plan
#
# **Who gains and who loses as cars go electric, and should the money go to lanes or to chargers?**
#
# {cite:t}`xin2022` remark that their single type of vehicle could be relaxed (Section 3.1), and that building
# chargers along with lanes should save more time (Sections 6.2 and 7). This chapter does both. It needs
# [robust design](robust_design.py) and [the chapter on batteries](batteries.py), and like that one it uses
# the synthetic demand of `sioux-falls`.

# %% tags=["parameters"]
case = "sioux-falls"  # a bundled name, or the path of your own case with a battery
alpha = 0.10  # the band, as a share of the PRUE time
initial_charge = 6.0  # kWh; less than the case's own, so that range matters to many trips
electric_share = 0.5  # for the designs [0.01, 0.99]
budgets = [20.0, 60.0]
new_site_cost = 10.0  # assumed: a fast charger at a new node, in the same money as lanes
upgrade_cost = 6.0  # assumed: making a slow station fast
seed = 0
solver = "auto"  # "gurobi", "open", or "auto" for Gurobi where it can run
quick = False

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo

import bevlib
from bevlib import Station, Vehicle, book, plots
from bevlib.routing import charging_stops
from bevlib.solvers import solve_model

book.start()

# %% [markdown]
# ## One road, several kinds of car
#
# Split each pair's demand among classes $m$. A class has its own battery, and so its own usable paths and
# charging times $c^{wm}_p$. It may have its own band. A petrol car is a class with no battery. The classes
# meet in one place only, the link flow (5):
#
# $$ v_a = \sum_m \sum_w \sum_p \delta_{ap} f^{wm}_p. $$
#
# Conditions (2) to (4) hold for each class and pair separately. So a class on a pair behaves exactly like one
# more pair, and every algorithm in this book carries over unchanged. Beckmann's program only gains a linear
# term for the charging time.
#
# Take the four nodes of the paper's Figure 1. The direct road is too long for the electric cars, which must
# charge on one of the two side routes. Petrol cars can take all three.

# %%
small = bevlib.load_case("figure1")
routes = [(1, 2), (3,), (4, 5)]


def mixed(case, share, **changes):
    """The case with this share of its first electric class, and petrol cars for the rest."""
    electric = next((vehicle for vehicle in case.vehicles if vehicle.battery is not None), None)
    if electric is None:
        raise bevlib.InputError(f"This chapter needs a vehicle with a battery, and {case.name} has none.")
    fleet = (replace(electric, name="electric", share=share, **changes), Vehicle("petrol", share=1 - share))
    return replace(case, vehicles=fleet)


def beckmann(case):
    """The PRUE of one pair with linear link times, for any classes."""
    network, charging = case.network, {}
    for vehicle in case.vehicles:
        for number, route in enumerate(routes):
            if vehicle.battery is None:
                charging[vehicle.name, number] = 0
            elif (stops := charging_stops(case, route, vehicle)) is not None:
                charging[vehicle.name, number] = stops["minutes"].sum()

    model = pyo.ConcreteModel()
    model.links = pyo.RangeSet(0, network.link_count - 1)
    model.flow = pyo.Var(list(charging), bounds=(0, None))

    @model.Expression(model.links)
    def link_flow(model, link):  # (5)
        return pyo.quicksum(model.flow[choice] for choice in charging if link + 1 in routes[choice[1]])

    @model.Constraint(range(len(case.vehicles)))
    def demand_is_served(model, index):  # (4)
        vehicle = case.vehicles[index]
        own = (model.flow[choice] for choice in charging if choice[0] == vehicle.name)
        return pyo.quicksum(own) == vehicle.share * case.demand.volume[0]

    @model.Objective()
    def potential(model):
        slope = network.free_flow_time * network.b / network.capacity
        driving = (
            network.free_flow_time[link] * flow + slope[link] * flow**2 / 2
            for link, flow in model.link_flow.items()
        )
        return pyo.quicksum(driving) + pyo.quicksum(charging[key] * model.flow[key] for key in charging)

    return model


example = mixed(small, electric_share)
model = beckmann(example)
solve_model(model, "local", solver)
result = book.solve(example, "ue")
assert np.allclose([pyo.value(flow) for flow in model.link_flow.values()], result.links["flow"], atol=1e-2)

# %% tags=["hide-input"]
shown = result.paths.assign(links=result.paths["links"].map(list))[
    ["vehicle", "links", "flow", "charging_time"]
]
book.table(
    shown.set_axis(["Class", "Links", "Flow (veh)", "Charging (min)"], axis=1),
    f"The PRUE of Figure 1's network when {electric_share:.0%} of the cars are electric.",
    ".2f",
)

# %% [markdown]
# The link flows are unique, as before. Which class makes them up need not be, where two classes face the same
# choice of paths.
#
# ## From petrol to electric
#
# Now the city. The electric cars start with {{ initial_charge }} kWh, as if their owners could not charge at
# home. We raise their share from none to all, and find the PRUE and a worst case at $\alpha = {{ alpha }}$.

# %%
city = bevlib.load_case(case)
if quick and (step := len(city.demand.volume) // 25) > 1:  # a sample of the pairs stands for them all
    origin, destination, volume = city.demand.origin, city.demand.destination, city.demand.volume
    city = replace(city, demand=bevlib.Demand(origin[::step], destination[::step], step * volume[::step]))
short_search = {"seed": seed, "effort": 0, "bound_effort": 0, "drop_unreachable": True}
shares = sorted({0.0, electric_share} if quick else {0.0, 0.25, 0.5, 0.75, 1.0, electric_share})
fleets = {share: mixed(city, share, initial_charge=initial_charge) for share in shares}
prue = {share: book.solve(fleet, "ue", drop_unreachable=True) for share, fleet in fleets.items()}
worst = {share: book.solve(fleet, "worst", alpha=alpha, **short_search) for share, fleet in fleets.items()}


def mean_times(results):
    """The mean trip of each class and of all, at each share."""
    table = pd.DataFrame({share: result.by_vehicle["mean_time"] for share, result in results.items()}).T
    return table.assign(all=[result.total_time / result.pairs["demand"].sum() for result in results.values()])


# %% tags=["hide-input"]
means = {"PRUE": mean_times(prue), "Worst found": mean_times(worst)}
looks = {"electric": ("^-", "charger"), "all": ("o-", "ink"), "petrol": ("s-", "published")}
figure, panels = plt.subplots(1, 2, figsize=(6.6, 3.5), sharey=True)
for panel, (title, table) in zip(panels, means.items(), strict=True):
    for name, (style, colour) in looks.items():
        panel.plot(table[name], style, color=plots.COLORS[colour], label=name)
    panel.set(title=title, xlabel="Electric share")
    panel.xaxis.set_major_formatter("{x:.0%}")
panels[0].set_ylabel("Mean trip (min)")
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
book.figure(
    figure,
    f"The mean trip of each class as the fleet goes electric. The worst cases are for α = {alpha:g}.",
    "Two panels with lines for electric cars, petrol cars and all cars against the electric share.",
    save="fleet-shares",
)
rows = [
    (share, prue[share].total_time, run.total_time, run.bound, run.unserved["demand"].sum())
    for share, run in worst.items()
]
book.table(
    pd.DataFrame(rows, columns=["Electric share", "PRUE", "Worst found", "Bound", "Stranded demand"]),
    "Total time in minutes. The bound is the quick one.",
    {"Electric share": ".0%"},
)
book.glue(
    last_share=f"{shares[-1]:.0%}",
    worst_ends=[worst[0].total_time, worst[shares[-1]].total_time],
    premiums=[f"{worst[share].total_time / prue[share].total_time - 1:.1%}" for share in (0, shares[-1])],
)

# %% [markdown]
# With no electric cars and with {{ last_share }}, the worst totals found are {{ worst_ends }} minutes. They
# lie {{ premiums }} above the PRUE. The worst case maximises the *total*, so its split between the classes is
# that of one bad flow, and not the worst that can happen to either class.
#
# ## Who gains and who loses
#
# A mean hides the spread. At the PRUE each trip has one well-defined time, so we can compare every trip in
# the mixed fleet with the same trip in an all-petrol city.

# %%
before = prue[0].pairs[["origin", "destination", "cheapest"]]
trips = prue[electric_share].pairs.merge(before, on=["origin", "destination"], suffixes=("", "_before"))
trips["change"] = trips["cheapest"] - trips["cheapest_before"]


def fortunes(group):
    weight, change = group["demand"] / group["demand"].sum(), group["change"]
    return pd.Series(
        {
            "Gain": weight[change < -0.01].sum(),
            "Lose": weight[change > 0.01].sum(),
            "Mean change (min)": weight @ change,
            "Largest gain (min)": max(-change.min(), 0),
            "Largest loss (min)": max(change.max(), 0),
        }
    )


by_class = trips.groupby("vehicle")[["demand", "change"]].apply(fortunes).rename_axis("Class")

# %% tags=["hide-input"]
book.table(
    by_class,
    f"Trips whose PRUE time changes by over 0.01 min, when {electric_share:.0%} of the cars go electric.",
    {"Gain": ".0%", "Lose": ".0%"},
)
figure, axes = plt.subplots(figsize=(6.4, 3.6))
for name, marker in (("electric", "^"), ("petrol", "s")):
    own = trips[trips["vehicle"] == name]
    colour = plots.COLORS[looks[name][1]]
    axes.scatter(
        own["cheapest_before"], own["change"], 10, colour, marker=marker, alpha=0.6, linewidths=0, label=name
    )
axes.set_yscale("symlog", linthresh=1)
axes.yaxis.set_major_formatter("{x:g}")
axes.set(xlabel="Trip time in the all-petrol city (min)", ylabel="Change (min; logarithmic beyond 1)")
axes.legend(markerscale=2)
book.figure(
    figure,
    "Each mark is one class on one pair.",
    "A scatter plot of the change in trip time against the trip's length, for electric and petrol cars.",
)
book.glue(
    petrol_gain=f"{by_class['Gain']['petrol']:.0%}",
    petrol_lose=f"{by_class['Lose']['petrol']:.0%}",
    electric_loss=by_class["Largest loss (min)"]["electric"],
    petrol_loss=by_class["Largest loss (min)"]["petrol"],
)

# %% [markdown]
# Petrol drivers change nothing about their cars, and yet {{ petrol_gain }} of them gain and {{ petrol_lose }}
# lose. Electric cars that detour to a charger leave some roads and crowd others. The hardest-hit petrol trip
# loses {{ petrol_loss }} minutes, and the hardest-hit electric trip {{ electric_loss }}.
#
# ## One budget for lanes and chargers
#
# Add a binary $z_j$ for each candidate charger, with a cost $\kappa_j$, and let the budget (16) cover both:
#
# $$ \text{cost of lanes} + \sum_j \kappa_j z_j \le \text{budget}. $$
#
# A lane changes what paths cost. A charger can also change *which paths exist*, and that sets a trap. A new
# site may bring a stranded trip within reach, whose minutes then join the total, so that the better plan
# scores worse. `bevlib.design` therefore ranks plans by the demand that they serve first, and by the worst
# case second.
#
# ```{warning}
# The chargers' costs are our assumptions, and the paper gives none. A new fast site costs
# {{ new_site_cost }}, and an upgrade {{ upgrade_cost }}, where the average lane costs {{ lane_price }}. The
# split below follows from these prices, so change them before you believe it.
# ```
#
# Unless the case lists candidates of its own, we offer to bring each slow station up to the speed of the
# fastest, and to build such a station at any of the eight busiest nodes that have none.

# %%
fleet = fleets[electric_share]
if not fleet.candidates:
    fastest = min(fleet.stations, key=lambda station: station.time_per_kwh, default=Station(0, 0.3, 0.7))
    slow = [station.node for station in fleet.stations if station.time_per_kwh > fastest.time_per_kwh]
    traffic = prue[0].links.groupby("to_node")["flow"].sum()
    new = (
        traffic.drop([station.node for station in fleet.stations], errors="ignore").nlargest(8).index.tolist()
    )
    offers = [replace(fastest, node=node, cost=upgrade_cost) for node in slow]
    offers += [replace(fastest, node=node, cost=new_site_cost) for node in new]
    fleet = replace(fleet, candidates=offers)

menus = {"Lanes": replace(fleet, candidates=()), "Chargers": replace(fleet, max_lanes=0), "Both": fleet}
designs = {name: [] for name in menus}
for budget in sorted(set(budgets))[: 1 if quick else None]:
    for name, menu in menus.items():
        # The joint design may fall back on either of the other two.
        earlier = [run for other in (menus if name == "Both" else [name]) for run in designs[other][-1:]]
        designs[name].append(book.design(menu, budget, alpha, start=earlier, **short_search))

# %% tags=["hide-input"]
nothing = worst[electric_share]
rows = [("Nothing", 0.0, nothing)] + [(name, run.budget, run) for name in menus for run in designs[name]]
table = pd.DataFrame(
    {
        "Buy": name,
        "Budget": budget,
        "Worst found": run.total_time,
        "Lower bound": run.bound if run.budget is not None else np.nan,
        "Electric trip": run.by_vehicle["mean_time"]["electric"],
        "Petrol trip": run.by_vehicle["mean_time"]["petrol"],
        "Stranded": run.unserved["demand"].sum(),
        "Plan": book.describe(fleet, run.plan),
    }
    for name, budget, run in sorted(rows, key=lambda row: row[1])
)
book.table(table, f"What equal budgets buy at α = {alpha:g}. Times are in minutes.", save="fleet-plans")

figure, axes = plt.subplots(figsize=(6.4, 3.4))
saved = nothing.total_time - table[1:].pivot(index="Budget", columns="Buy", values="Worst found")[list(menus)]
colours = [plots.COLORS[key] for key in ("lanes", "charger", "flow")]
saved.rename(index="{:g}".format).plot.bar(ax=axes, color=colours, rot=0, legend=False)
figure.legend(loc="outside upper center", ncols=3)
axes.set_ylabel("Fall in the worst total (min)")
axes.yaxis.set_major_formatter("{x:,.0f}")
book.figure(
    figure,
    "The time saved by lanes alone, by chargers alone and by both, in that order.",
    "Groups of three bars, one group for each budget.",
    save="fleet-savings",
)
joint = designs["Both"][-1]
book.figure(
    plots.flow_map(fleet, joint),
    f"The joint plan for a budget of {joint.budget:g}, with its worst flow found.",
    "A network map that marks the added lanes, the existing chargers and the new ones.",
)
last = saved.iloc[-1]
alone = last[["Lanes", "Chargers"]]
book.glue(
    lane_price=f"{city.network.lane_cost.mean():.2g}",
    top_budget=joint.budget,
    by_lanes=last["Lanes"],
    by_chargers=last["Chargers"],
    by_both=last["Both"],
    on_chargers=sum(fleet.candidates[number - 1].cost for number in joint.plan.chargers),
    moral="So the mixture beats either alone, as the paper expected."
    if joint.plan.lanes and joint.plan.chargers and last["Both"] > alone.max()
    else "So at this budget and these prices, no mixture was found that beats the better of the two alone.",
    caveat="These plans serve different amounts of demand, so read the totals with the stranded column."
    if table["Stranded"].nunique() > 1
    else "All of these plans serve the same demand.",
)

# %% [markdown]
# With a budget of {{ top_budget }}, lanes alone save {{ by_lanes }} minutes, chargers alone
# {{ by_chargers }}, and both together {{ by_both }}, with {{ on_chargers }} spent on chargers. {{ moral }}
# {{ caveat }} Each worst case here comes from a short search, so small differences are not to be trusted.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Two names for one class (by hand, then coding)
# Split the electric cars of Figure 1's network into two identical classes. Show that the PRUE link flows do
# not change. Does the worst case?

# %% tags=["solution"]
(car,) = small.vehicles
twins = replace(small, vehicles=(replace(car, name="red", share=0.3), replace(car, name="blue", share=0.7)))
for goal, settings in (("ue", {}), ("worst", {"alpha": alpha, "solver": solver})):
    one, two = (book.solve(variant, goal, **settings) for variant in (small, twins))
    assert np.isclose(one.total_time, two.total_time, rtol=1e-4)

# %% [markdown] tags=["solution"]
# Neither changes. Add the two classes' path flows, and you have a flow for the single class with the same
# link times and the same used paths. Split a single class's flow in proportion, and you have the reverse. So
# the two sets of equilibria have the same link flows.

# %% [markdown] tags=["exercise"]
# ### A few exact drivers (coding)
# On `two-route`, with $\alpha = 0.2$, give a share of the drivers a navigation system, and so a band of zero.
# How many are needed to remove all the harm of the worst case?

# %% tags=["solution"]
pair, rows = bevlib.load_case("two-route"), []
for guided in (0.0, 0.1, 0.2, 0.25, 0.3, 1 / 3, 0.5):
    classes = (Vehicle("guided", share=guided, alpha=0), Vehicle("unguided", share=1 - guided))
    run = book.solve(replace(pair, vehicles=classes), "worst", alpha=0.2, solver=solver)
    rows.append((guided, run.total_time))
guidance = pd.DataFrame(rows, columns=["Guided", "Worst total (min)"])
book.table(guidance, "The worst case as more drivers are guided.", {"Guided": ".0%"})

# %% [markdown] tags=["solution"]
# The worst case crowds the first road and leaves 7 of the 30 on the second. Guided drivers take the quicker,
# second road, but until there are more than 7 of them they merely replace others. From there the total falls,
# and at 10, a third of the drivers, they alone restore the PRUE split.

# %% [markdown] tags=["exercise"]
# ### The stranded town (coding)
# Give Figure 1's drivers a battery of 13.5 kWh, so that only the route through node 3 is usable. Close its
# charger, and offer it back as a candidate at a cost of 2, against lanes. Keep half the cars petrol. What
# does a budget of 2 buy, and what would a design that looked only at total time choose?

# %% tags=["solution"]
at_2, at_3 = small.stations
stranded = replace(mixed(small, 0.5, battery=13.5, initial_charge=13.5), stations=(at_2,))
with_site = replace(stranded, candidates=(replace(at_3, cost=2),))
fair, blind = (
    book.design(menu, 2, alpha, solver=solver, effort=0.1, drop_unreachable=True)
    for menu in (with_site, stranded)
)
assert fair.plan.chargers and fair.unserved.empty and blind.total_time < fair.total_time
book.glue(fair=fair.total_time, blind=blind.total_time, left_behind=blind.unserved["demand"].sum())

# %% [markdown] tags=["solution"]
# It buys the charger, and the worst total is {{ fair }} minutes. With lanes instead the total is only
# {{ blind }}, because {{ left_behind }} electric cars stay at home. Total time alone would reward that.

# %% [markdown] tags=["exercise"]
# ### Is the plan fair? (open)
# Look at the two classes' mean trips in the table of plans. Who benefits from each kind of spending? How
# would you change the objective if the city wanted more people to buy electric cars?

# %% [markdown] tags=["solution"]
# A lane helps everyone on its road. A charger helps electric drivers directly, and others only through the
# detours that it removes. To favour adoption, weight electric minutes more heavily, or cap the gap between
# the classes. Then the share is no longer an input but an outcome, and the model needs a third level, in
# which households choose a car in the light of the travel times.
