# ---
# jupyter:
#   bevlib:
#     seconds: 30
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Searching for the worst case
#
# **The worst case has many local optima. How do we get past the first one that we meet?**
#
# [The active set algorithm](active_set.py) climbs to the top of whichever hill it starts on. To look at
# thousands of hills we need a way to jump about the set of equilibria without ever leaving it. This chapter
# finds one, and builds the search that `bevlib` uses by default. The method is not in the paper. It needs
# [the chapter on bounded rationality](brue.py).

# %% tags=["parameters"]
case = "paper"  # a bundled name, or the path of your own case
alpha = 0.10  # the band, as a share of the PRUE time
band = 5.0  # minutes that drivers tolerate on the three-road network [0.5, 12]
effort = 0.2  # the length of each search; bevlib's default is 1
seed = 0
quick = False

# %%
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import brentq

import bevlib
from bevlib import book, plots

book.start()

# %% [markdown]
# ## Every BRUE is an equilibrium with discounts
#
# Imagine that each path has a hidden charm, such as a view or a bakery, worth a *discount* of $d^w_p$
# minutes. Let the discounts lie between 0 and the band $\bar\varepsilon^w$, and let drivers be perfectly
# rational about the discounted times. Their equilibrium has a level $\mu^w$ for each pair, with
#
# \begin{align*}
# \bar c^w_p - d^w_p &\ge \mu^w && \text{for every } p, \\
# \bar c^w_p - d^w_p &= \mu^w && \text{if } f^w_p > 0.
# \end{align*}
#
# No discount is negative, so every path takes at least $\mu^w$. No discount exceeds the band, so a used
# path takes at most $\mu^w + \bar\varepsilon^w$. These are conditions (2) and (3) with $\lambda^w = \mu^w$:
# **the flow is a BRUE, whatever the discounts.**
#
# The converse holds too. Given any BRUE, give each used path its excess $\varepsilon^w_p$ as a discount, and
# the unused paths none. All the used paths then tie, and no other is cheaper. This is Proposition 2.2 of
# {cite:t}`di2013`, who write it with surcharges.
#
# So the awkward, non-convex set of equilibria is the image of a plain box. Pick any point of the box, solve
# one convex equilibrium problem, and you hold a BRUE. There are no constraints left to violate.
#
# Here is that map on three parallel roads with linear times. At a level $\mu$, each road takes the flow that
# brings its discounted time up to $\mu$, and we look for the level at which the flows add up to the demand.

# %%
empty_time, slope, demand = np.array([10.0, 11.0, 16.0]), np.array([1.0, 0.9, 0.3]), 12.0


def equilibrium(discount):
    def flow_at(level):
        return np.maximum(level + discount - empty_time, 0) / slope

    return flow_at(brentq(lambda level: flow_at(level).sum() - demand, -100, 100, xtol=1e-12))


def total_time(flow):  # (11), with the true times
    return flow @ (empty_time + slope * flow)


random = np.random.default_rng(seed)
for discount in random.uniform(0, band, (200, 3)):
    flow = equilibrium(discount)
    time = empty_time + slope * flow
    assert time[flow > 0].max() <= time.min() + band + 1e-9  # (2) and (3)

# %% [markdown]
# ## Climb, then jump
#
# The difficulty has not gone. It has moved from the constraints into the objective, which has several peaks
# over the box. A simple climber shows this. It nudges one discount at a time, keeps whatever raises the
# total, and halves its step when nothing does.


# %%
def climb(discount):
    """The trail of discounts up to a local maximum."""
    trail, step = [discount], band / 8
    while step > 1e-6:
        nearby = [np.clip(trail[-1] + step * way, 0, band) for way in (*np.eye(3), *-np.eye(3))]
        highest = max(nearby, key=height)
        if height(highest) > height(trail[-1]) + 1e-9:
            trail.append(highest)
        else:
            step /= 2
    return np.array(trail)


def height(discount):
    return total_time(equilibrium(discount))


trails = [climb(start) for start in random.uniform(0, band, (12, 3))]
peaks = sorted({round(height(trail[-1]), 3) for trail in trails})

# %% tags=["hide-input"]
# Adding the same amount to every discount changes nothing, so two differences describe the whole box.
axis = np.linspace(-band, band, 41 if quick else 121)
surface = np.array([[height(np.array([x, y, 0])) for x in axis] for y in axis])
outside = np.abs(axis[None, :] - axis[:, None]) > band + 1e-9
figure, axes = plt.subplots(figsize=(6.0, 4.6))
shading = axes.contourf(axis, axis, np.ma.masked_where(outside, surface), 14, cmap="YlOrBr")
figure.colorbar(shading, label="Total time (min)")
for trail in trails:
    points = trail[:, :2] - trail[:, 2:]
    axes.plot(*points.T, color=plots.COLORS["flow"], linewidth=1.3)
    axes.plot(*points[0], "o", color=plots.COLORS["flow"], markersize=4)
    axes.plot(*points[-1], "^", color=plots.COLORS["ink"], markersize=9, markeredgecolor="white")
limits = (-1.08 * band, 1.08 * band)
axes.set(xlim=limits, ylim=limits, aspect="equal")
axes.set(xlabel="Discount on road 1 less road 3 (min)", ylabel="Discount on road 2 less road 3 (min)")
book.figure(
    figure,
    f"Every point of the hexagon is a BRUE with a band of {band:g} minutes. Climbs start at the dots and "
    "stop at the triangles. The PRUE is at the centre.",
    "A hexagon shaded by total time, with a low basin and high edges, and climbing trails that run out "
    "to the edges.",
)
book.glue(climbs=len(trails), peaks=[f"{peak:.1f}" for peak in peaks])

# %% [markdown]
# Our {{ climbs }} climbs end at totals of {{ peaks }} minutes. The landscape is a bowl: the low ground is
# near the system optimum, and a climber who starts near it goes up whichever side happens to be nearest. The
# first slope says little about the height of the rim.
#
# The remedy is to jump. From a peak, redraw some of the discounts, climb again, and keep the higher of the
# two. This is *iterated local search*. Unlike a fresh start, a jump keeps most of what has been learnt, which
# matters when there are thousands of discounts.


# %%
def search(jumps):
    best = climb(np.zeros(3))[-1]
    for _ in range(jumps):
        jumped = np.where(random.random(3) < 0.7, random.choice([0, band], 3), best)
        best = max(best, climb(jumped)[-1], key=height)
    return height(best)


links = {"from_node": 1, "to_node": 2, "free_flow_time": empty_time, "capacity": empty_time}
three_roads = bevlib.case_from_tables(links | {"b": slope, "power": 1}, {(1, 2): demand})
proved = book.solve(three_roads, "worst", band=band, method="exact")
found = search(jumps=60)
assert proved.status == "optimal" and np.isclose(found, proved.total_time, rtol=1e-4)
book.glue(found=found)

# %% [markdown]
# The search ends at {{ found }} minutes, and a global solver proves that no BRUE is worse.
#
# ## From three roads to a city
#
# `bevlib` keeps this outline and changes three things.
#
# **The climb is a linear program.** Nudging one discount at a time is hopeless with thousands of paths. At
# the current link flows $v$, replace each link time by its tangent, and let the path flows move by
# $\Delta f$, the link flows by $\Delta v$ and each cheapest time by $\Delta\lambda$:
#
# \begin{align*}
# \max \;& \textstyle\sum_a (t_a + v_a t_a') \, \Delta v_a \\
# & \textstyle 0 \le \varepsilon^w_p + \sum_{a \in p} t_a' \Delta v_a - \Delta\lambda^w \le \bar\varepsilon^w.
# \end{align*}
#
# Demand stays served, charging time joins the objective, and a *trust region* keeps $\Delta v$ small enough
# for the tangents to hold. The upper limit is dropped for a path that ends up empty. The answer is not quite
# a BRUE, since tangents are not curves. So we keep only its excesses, use them as discounts, and solve for
# the equilibrium. The linear program proposes, and the discounts make it exact.
#
# **Paths are generated.** Most paths have no discount and need not be listed, because the
# [equilibrium engine](column_generation.py) finds them when they become the cheapest. The paths worth a
# discount are those inside the band that do the most damage, and the program's multipliers say which they
# are. Both searches respect the battery, so range needs no special treatment.
#
# **Jumps have structure.** One sends some pairs down new paths, another forgets the discounts over a link,
# and a third borrows pairs from a second chain of the search. With hundreds of pairs, a fourth moves all of
# them at once: it lets paths leave the band at a price, and raises the price in stages.
#
# Here are three seeds on the case `{{ case }}` at $\alpha = {{ alpha }}$, beside the paper's method.

# %%
city = bevlib.load_case(case)
settings = {"alpha": alpha, "effort": effort / 15 if quick else effort, "bound_effort": 0}
prue = book.solve(city, "ue")
runs = [book.solve(city, "worst", seed=seed + offset, **settings) for offset in range(3)]
local = book.solve(city, "worst", method="active-set", seed=seed, **settings)
worst = max(runs, key=lambda run: run.total_time)

# %% tags=["hide-input"]
figure, axes = plt.subplots()
for run, style in zip(runs, ("-", "--", ":"), strict=True):
    history = run.details["history"] or [run.total_time]
    axes.plot(history, style, color=plots.COLORS["worst"], label=f"search, seed {run.seed}")
axes.axhline(local.total_time, color=plots.COLORS["flow"], label="active set, several starts")
axes.axhline(prue.total_time, color=plots.COLORS["ue"], label="PRUE")
axes.set(xlabel="Round of jumps", ylabel="Worst total found so far (min)")
axes.yaxis.set_major_formatter("{x:,.0f}")
axes.legend(loc="lower right", bbox_to_anchor=(1, 0.08))
book.figure(
    figure,
    f"The search's progress at α = {alpha:g}. Round 0 is a single climb from the PRUE.",
    "Three rising staircase lines that level off, with horizontal lines for the PRUE and the active set "
    "algorithm.",
)
totals = [run.total_time for run in runs]
lead = worst.total_time - local.total_time
book.glue(
    prue=prue.total_time,
    worst=worst.total_time,
    seed_spread=f"{np.ptp(totals):,.1f}",
    against_local=f"That is {abs(lead):,.0f} minutes {'above' if lead > 0 else 'below'} the active set "
    "algorithm's best start."
    if abs(lead) >= 1
    else "The active set algorithm finds the same.",
)

# %% [markdown]
# The PRUE takes {{ prue }} minutes, and the worst flow found takes {{ worst }}. {{ against_local }} The three
# seeds end within {{ seed_spread }} minutes of one another. When seeds agree, that is evidence that the
# search has seen the highest ground. It is not proof, which is the subject of [the next chapter](bounds.py).
#
# ## Anatomy of a worst case
#
# Where does the extra time come from? Each driver's time is her pair's cheapest time plus her own excess.
# So the total can rise in two ways: drivers take slower paths than they could, and their doing so slows the
# cheapest paths as well.


# %%
def excess_of(result):
    """Each used path's minutes above the cheapest, with its pair's band."""
    table = result.paths.merge(result.pairs)
    time = result.links["time"].to_numpy()
    driving = [time[np.array(links) - 1].sum() for links in table["links"]]
    return table.assign(excess=driving + table["charging_time"] - table["cheapest"])


paths = excess_of(worst)
tolerated = paths["flow"] @ paths["excess"]
inflicted = worst.total_time - prue.total_time - tolerated
at_the_edge = paths["flow"][paths["excess"] > 0.99 * paths["band"]].sum() / paths["flow"].sum()

# %% tags=["hide-input"]
change = worst.links["flow"] - prue.links["flow"]
book.figure(
    plots.flow_map(
        city, worst, values=change, label=f"Worst case less PRUE ({city.units.get('flow', 'veh')})"
    ),
    "The worst flow found. Width is flow, and colour is its change from the PRUE.",
    "A network map in which links are coloured by whether they gain or lose traffic in the worst case.",
)
book.glue(
    tolerated=tolerated,
    inflicted=f"{inflicted:+,.0f}",
    at_the_edge=f"{at_the_edge:.0%}",
    allowance=worst.pairs["demand"] @ worst.pairs["band"],
    worst_paths=len(worst.paths),
    prue_paths=len(prue.paths),
)

# %% [markdown]
# Drivers knowingly give up {{ tolerated }} minutes, of the {{ allowance }} that their bands would allow, and
# {{ at_the_edge }} of them sit at the very edge of the band. The change in the cheapest paths' times comes to
# {{ inflicted }} minutes. This flow uses {{ worst_paths }} paths, against {{ prue_paths }} at the PRUE.
#
# The best case is found by the same search with the sign reversed, and is much easier. Its objective is
# convex and minimised, and the system optimum is an excellent place to start.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Discounts for a given flow (by hand)
# Two roads take $10 + v_1$ and $20 + v_2$ minutes, for 30 vehicles. Find discounts that make the flow
# $(22, 8)$ an equilibrium. What is the narrowest band for which this flow is a BRUE?

# %% tags=["solution"]
crowded = book.solve("two-route", "worst", band=4)
assert np.allclose(crowded.links["flow"], [22, 8], atol=1e-4)
book.glue(two_times=list(crowded.links["time"].round(3)), two_band=round(np.ptp(crowded.links["time"]), 3))

# %% [markdown] tags=["solution"]
# The times are {{ two_times }}, so road 1 needs a discount {{ two_band }} minutes larger than road 2's. Both
# must lie between 0 and the band, so the band is at least {{ two_band }}. At that band this flow is the worst
# case.

# %% [markdown] tags=["exercise"]
# ### Why not sample? (coding)
# Draw 2,000 discount vectors uniformly from the box for the three roads, and compare their totals with the
# worst case. Then try only the box's eight corners. Would either approach work with 1,000 paths?

# %% tags=["solution"]
samples = [height(discount) for discount in random.uniform(0, band, (2000, 3))]
corners = [height(np.array(corner)) for corner in product([0, band], repeat=3)]
book.glue(typical=np.median(samples), luckiest=max(samples), best_corner=max(corners))

# %% [markdown] tags=["solution"]
# The median sample takes {{ typical }} minutes and the highest {{ luckiest }}, against a worst case of
# {{ found }}. The highest corner takes {{ best_corner }}. Bad flows need many discounts to be extreme at
# once, and the chance of that falls exponentially with their number. Corners are better guesses, but 1,000
# paths have $2^{1000}$ of them. Nor need the worst case be a corner: when paths share links, the best
# discount for a path can be one that just keeps another path in use.

# %% [markdown] tags=["exercise"]
# ### Carry a flow to a wider band (coding)
# Pass this chapter's worst flow as `start` to a search with `effort=0` and a band one tenth wider. Compare
# the result with the same search from cold. Why can the first never fall below the flow that it started from?

# %% tags=["solution"]
wider = {"alpha": 1.1 * alpha, "effort": 0, "bound_effort": 0}
warm, cold = (book.solve(city, "worst", start=start, **wider) for start in (worst, None))
assert warm.total_time >= worst.total_time - 1e-6
rows = {"Start": ["This chapter's worst flow", "The PRUE"], "Total (min)": [warm.total_time, cold.total_time]}
book.table(pd.DataFrame(rows), f"One climb at α = {wider['alpha']:.3g}.")

# %% [markdown] tags=["solution"]
# A flow that fits a band fits every wider one, so the start is itself a candidate. `bevlib.alpha_sweep` uses
# this to make its curves monotone. It also passes flows *down* to narrower bands by shrinking their
# discounts, since a pattern found at one $\alpha$ is often the best guess at the next.

# %% [markdown] tags=["exercise"]
# ### Whose discounts? (open)
# We introduced discounts as a trick. Could they be real? How does this view of a BRUE differ from a
# stochastic user equilibrium, in which each driver has random perception errors?

# %% [markdown] tags=["solution"]
# They could: tolls forgotten, habits, a dislike of left turns. Read so, the BRUE set is the set of ordinary
# equilibria that are consistent with an *analyst's* bounded ignorance of path costs, and the worst case is
# robust optimisation over a box. A stochastic equilibrium assumes a distribution for the errors, independent
# from driver to driver, so they average out to one flow. Here a pair's drivers share the same error, and
# only its size is known.
