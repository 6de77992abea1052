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
# # Tolls and the price of anarchy
#
# **How much time can selfish routing waste, and can a price win it back?**
#
# The [system optimum](equilibrium.py) beats the user equilibrium, but nobody can order drivers onto slower
# roads. This chapter shows that the right tolls make them choose the optimum freely, and finds all the tolls
# that do. It then proves a limit on what such tolls can gain, and asks what to do when only some roads can be
# tolled. You need [the variational inequality](variational.py).

# %% [markdown] tags=["signpost"]
# *Choose Run All Cells from the Run menu, and again after you change a parameter. The figures, and
# the sentences with numbers in them, come from the run.*

# %% tags=["parameters"]
case = "sioux-falls-congested"  # a bundled name, or your own case
drivers = 30.0  # demand in the exercises [1, 100]
seed = 0  # for the random networks
quick = False

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import plotly.graph_objects as go
import seaborn as sns
from scipy import sparse
from scipy.optimize import brentq, linprog, minimize_scalar

import bevlib
from bevlib import book, plots

book.start()

# %% [markdown]
# ## Pigou's two roads
#
# The example goes back to [Pigou (1920)](../book/bibliography.md#pigou1920). Twenty drivers choose between a
# narrow road, which takes $v$ minutes when $v$ of them use it, and a wide one, which always takes 20.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, axes = plt.subplots()
axes.plot([0, 20], [0, 20], label="narrow road: time")
axes.plot([0, 20], [0, 40], "--", label="narrow road: marginal time")
axes.axhline(20, color=plots.COLORS["ink"], lw=1, label="wide road")
axes.fill([10, 20, 20], [20, 20, 40], color=plots.COLORS["worst"], alpha=0.15)
axes.annotate(
    "", (10, 20), (10, 10), arrowprops={"arrowstyle": "<->", "color": "k"}
)
axes.text(10.2, 14.5, "toll")
axes.text(17, 25, "time wasted", ha="center")
axes.plot(10, 20, "o", color=plots.COLORS["so"], label="system optimum")
axes.plot(20, 20, "s", color=plots.COLORS["ue"], label="user equilibrium")
axes.set(
    xlabel="Flow on the narrow road", ylabel="Minutes", xticks=range(0, 21, 5)
)
axes.legend(loc="upper left")
book.figure(
    figure,
    "Drivers join the narrow road until its time reaches 20 minutes. A "
    "planner would stop when its marginal time did.",
    "Two rising lines cross a level one, at flows of 10 and 20. The triangle "
    "between the steeper line and the level one is shaded.",
    name="pigou",
)

# %% [markdown]
# **At equilibrium** everyone takes the narrow road, since it is never the slower. The total is 20 × 20 = 400
# minutes.
#
# **At the optimum** the narrow road's marginal time, $2v$, equals 20. So 10 drivers take each road, and the
# total is 10 × 10 + 10 × 20 = 300 minutes. Ten drivers are better off, and none is worse off.
#
# To make that flow last, the narrow road must *feel* like 20 minutes when it takes 10. So charge a toll that
# drivers mind as much as 10 minutes. That is exactly the delay that each of them causes there: the 10 drivers
# on the road lose one minute each.
#
# ## Marginal-cost tolls
#
# A driver's *value of time* converts money to minutes: at 12 euros an hour, a toll of 2 euros weighs as much
# as 10 minutes. We assume that all drivers have the same value of time, and state each toll $\tau_a$ in
# minutes. Drivers then choose by the *generalised cost* $t_a + \tau_a$. Tolls do not count in the total $T$,
# because the money is not lost. It passes to the town, which can spend it or hand it back.
#
# > **Theorem 6.1 (Marginal-cost tolls).** Let $\mathbf v^{\text{SO}}$ be a system optimum, and charge each
# > link the *marginal-cost toll*
# >
# > $$ \tau_a = v^{\text{SO}}_a \, t'_a(v^{\text{SO}}_a). \tag{6.1} $$
# >
# > Then $\mathbf v^{\text{SO}}$ is a user equilibrium of the tolled network.
#
# *Proof.* At that flow, each link's generalised cost is $t_a + v_a t'_a$, its marginal time. The optimum's
# KKT conditions say that every used path has its pair's least marginal time. That is Wardrop's condition for
# the generalised cost. ∎
#
# If the times rise strictly, no other link flows are an equilibrium. Note that the toll is the externality at
# the *optimal* flow, not at today's. So the recipe has three steps.
#
# 1. Solve for the system optimum.
# 2. Set each toll to the link's marginal time less its time, at that flow.
# 3. As a check, solve for the equilibrium under those tolls.


# %%
def marginal_cost_tolls(case):
    flow = book.solve(case, "so").links["flow"].to_numpy()
    return case.network.marginal_times(flow) - case.network.times(flow)


def with_tolls(case, tolls):
    """The case with tolls in minutes, so that each unit weighs one minute."""
    return replace(case.with_links(toll=tolls), toll_weight=1.0)


def pigou(power=1, demand=20):
    """The narrow road takes 20 minutes when 20 drivers use it."""
    links = {
        "from": 1,
        "to": 2,
        "free_flow_time": [0, 20],
        "time_per_flow": [20 / 20**power, 0],
        "power": power,
    }
    return bevlib.case_from_tables(links, {(1, 2): demand})


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
assert np.allclose(marginal_cost_tolls(pigou()), [10, 0])
assert np.isclose(book.solve(pigou(), "ue").total_time, 400)
assert np.isclose(
    book.solve(with_tolls(pigou(), [10, 0]), "ue").total_time, 300
)
braess = bevlib.load_case("braess")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
city = book.roads_only(case)
today = book.solve(city, "ue")
if not today.pairs["cheapest"].all():
    raise bevlib.InputError(
        f"Some trips of {city.name!r} take no time, and this chapter divides "
        "by their times. Give their links a free-flow time."
    )
book.text(
    f"Our larger network, `city`, is “{book.words(city.name)}”, and `today` "
    "is its user equilibrium."
)

# %%
tolls, optimum = marginal_cost_tolls(city), book.solve(city, "so")
tolled = book.solve(with_tolls(city, tolls), "ue")
assert np.isclose(tolled.total_time, optimum.total_time, rtol=1e-7)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
book.figure(
    plots.flow_map(city, tolled, values=tolls, label="Toll (min)"),
    f"Marginal-cost tolls on “{city.name}”. Widths show the tolled flow.",
    "A map of the network, in which the links with high tolls are darkest.",
    name="tolls",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
saved = today.total_time - tolled.total_time
revenue = tolls @ tolled.links["flow"]
verdict = (
    "That is more than they save in time, so drivers as a whole are worse "
    "off unless the money comes back to them."
    if revenue > saved + 1e-6
    else "That is no more than they save in time."
)
book.text(
    f"The tolls of {book.ref('tolls')} take the total from "
    f"{book.words(today.total_time)} minutes to "
    f"{book.words(tolled.total_time)}, which is the system optimum. That "
    f"saves {book.words(round(saved, 4))} minutes. Drivers pay tolls worth "
    f"{book.words(revenue)} minutes. {verdict}"
)

# %% [markdown]
# ## All the tolls that work
#
# Tolls that reach the optimum are called *first-best*. The marginal-cost tolls are one such set, and often a
# needlessly dear one. Drivers respond only to the *differences* between their paths' costs, so there is room
# to charge less.
#
# Take [Braess's network](equilibrium.py) with its 40 drivers. The optimum sends 20 along each outer path,
# where they take 80 minutes. The empty shortcut path would take 65. Charge $x$ on each of the links 1–2 and
# 3–4, and $y$ on the shortcut 2–3. An outer path then costs $80 + x$, and the shortcut path $65 + 2x + y$. So
# nobody leaves the optimum as long as $x + y \ge 15$.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
assert np.allclose(marginal_cost_tolls(braess), [20, 0, 0, 0, 20], atol=1e-5)
figure, axes = plt.subplots(figsize=(5.4, 3.4))
axes.fill(
    [0, 15, 26, 26, 0], [15, 0, 0, 22, 22], color=plots.COLORS["so"], alpha=0.2
)
axes.plot([0, 20], [15, 0], "o", color=plots.COLORS["ink"], clip_on=False)
axes.text(0.8, 15.5, "least revenue")
axes.text(20, 1.2, "marginal cost", ha="center")
axes.text(16, 12, "first-best tolls", ha="center")
axes.text(1, 2, "the shortcut is used")
axes.set(xlim=(0, 26), ylim=(0, 22), yticks=range(0, 21, 5))
axes.set(xlabel="x, on links 1–2 and 3–4 (min)", ylabel="y, on link 2–3 (min)")
book.figure(
    figure,
    "Every point of the shaded region makes Braess's optimum an equilibrium.",
    "A quadrant with its corner cut off by the line x + y = 15. Two points "
    "are marked, one on each axis.",
    name="toll-set",
)

# %% [markdown]
# Each driver pays $x$, so the revenue is $40x$. The marginal-cost tolls, $x = 20$, raise 800 minutes to
# save 200. The toll $y = 15$ alone saves as much and raises nothing, because nobody pays it.
#
# On any network the first-best tolls form a region with flat sides, as here. We can describe it without
# listing paths. Give each origin $r$ a label $L^r_i$ at every node $i$, as
# [Dijkstra's algorithm](networks.py) does. Write $L^w$ for the label that a pair's origin has at its
# destination.
#
# > **Theorem 6.2 (The set of first-best tolls).** Let $\mathbf v$ be a feasible flow with times $\mathbf t$.
# > Tolls $\boldsymbol\tau \ge 0$ make it a user equilibrium exactly when there are labels, with $L^r_r = 0$,
# > such that for every origin and each link $a = (i, j)$ that its trips may use,
# >
# > $$ L^r_j - L^r_i \le t_a + \tau_a, \tag{6.2} $$
# >
# > and in all,
# >
# > $$ (\mathbf t + \boldsymbol\tau) \cdot \mathbf v \le \sum_w q_w L^w. \tag{6.3} $$
#
# *Proof.* At an equilibrium, take the least generalised costs as labels. They meet (6.2). Every driver bears
# her pair's least cost, so (6.3) holds with equality. Nodes that cannot be reached may take any large label.
#
# Conversely, add up (6.2) along a path of pair $w$. The labels in between cancel, so the path costs at least
# $L^w$. The left side of (6.3) is the sum of all drivers' costs. If some drivers bore more than their $L^w$,
# it would exceed the right side. So every used path costs exactly $L^w$, and no path costs less. ∎
#
# With $\mathbf v$ fixed at the optimum, both conditions are *linear* in the tolls and the labels. So the
# first-best tolls that raise least revenue, $\boldsymbol\tau \cdot \mathbf v$, solve a linear program. Other
# aims, such as the lowest highest toll, change only its objective. This is the approach of
# [Hearn and Ramana (1998)](../book/bibliography.md#hearn1998).


# %%
def least_revenue_tolls(case):
    network, trips = case.network, case.demand
    flow = book.solve(case, "so").links["flow"].to_numpy()
    time, size = network.times(flow), len(network.nodes)
    origins, place = np.unique(trips.origin, return_inverse=True)

    # The variables are the tolls, and then each origin's labels.
    first = len(flow) + size * np.arange(len(origins))
    unit = sparse.eye_array(first[-1] + size, format="csr")
    may_leave = network.through[network.tail] | (
        network.tail == origins[:, None]
    )
    origin, link = np.nonzero(may_leave & ~network.unbuilt)
    rises = (
        unit[first[origin] + network.head[link]]
        - unit[first[origin] + network.tail[link]]
        - unit[link]
    )
    share = flow / trips.volume.sum()  # for each trip, to keep numbers small
    paid = share @ unit[: len(flow)]
    least = trips.volume @ unit[first[place] + trips.destination]
    excess = paid - least / trips.volume.sum()

    answer = linprog(  # Its variables are at least zero by default.
        paid,
        A_ub=sparse.vstack([rises, excess[None]]),
        b_ub=np.r_[time[link], 1e-7 - time @ share],  # allows for rounding
        A_eq=unit[first + origins],
        b_eq=np.zeros(len(origins)),
    )
    assert answer.success, answer.message
    return answer.x[: len(flow)].clip(0)


low_tolls = least_revenue_tolls(city)
cheaply = book.solve(with_tolls(city, low_tolls), "ue")
assert np.isclose(cheaply.total_time, optimum.total_time, rtol=1e-5)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
on_braess = least_revenue_tolls(braess)
assert on_braess[2] > 14.999 and np.allclose(on_braess[[0, 4]], 0, atol=1e-4)
schemes = {
    "No tolls": (0 * tolls, today),
    "Marginal cost": (tolls, tolled),
    "Least revenue": (low_tolls, cheaply),
}
book.table(
    pd.DataFrame(
        [
            (
                int((charged > 1e-3).sum()),
                charged @ result.links["flow"] / city.demand.volume.sum(),
                result.total_time / city.demand.volume.sum(),
            )
            for charged, result in schemes.values()
        ],
        pd.Index(schemes, name="Tolls"),
        ["Links tolled", "Mean toll (min)", "Mean time (min)"],
    ),
    f"Two sets of first-best tolls on “{city.name}”. The means are per trip.",
    ".3f",
    name="schemes",
)

# %% [markdown]
# This freedom comes from the fixed demand. Once [people can stay at home](elastic_demand.py), the level of a
# trip's cost matters too, and the freedom to charge less is lost.
#
# ## Drivers who value time differently
#
# A toll is paid in money, and a minute is worth more to some than to others. Let the values of time $\beta$
# of Pigou's 20 drivers be spread evenly from 0 to 1 euro a minute. Suppose that $v$ of them take the narrow
# road, and that its toll is $\pi$ euros. A driver reckons it at $\beta v + \pi$ euros, and the wide road at
# $20\beta$.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, axes = plt.subplots(figsize=(5.4, 3.4))
axes.plot([0, 1], [5, 15], label="narrow road: 10 minutes and 5 euros")
axes.plot([0, 1], [0, 20], "--", label="wide road: 20 minutes")
axes.fill([0.5, 1, 1], [10, 15, 20], color=plots.COLORS["so"], alpha=0.2)
axes.plot([0.5, 0.5], [0, 10], ":", color=plots.COLORS["ink"])
axes.text(0.29, 1, "go round", ha="center")
axes.text(0.75, 1, "pay", ha="center")
axes.set(xlim=(0, 1), ylim=(0, 22), yticks=range(0, 21, 5))
axes.set(xlabel="Value of time (euros a minute)", ylabel="Cost (euros)")
axes.legend(loc="upper left")
book.figure(
    figure,
    "A toll of 5 euros sorts the drivers. With no toll all would bear the "
    "dashed cost, so the shaded gain goes to those in the greatest hurry.",
    "Two rising lines cross at a value of time of one half.",
    name="sorting",
)

# %% [markdown]
# Those with the highest values pay. The last of them has $\beta = 1 - v/20$ and is indifferent, so
# $\pi = (20 - v)^2/20$. A toll of 5 euros gives $v = 10$, the least total *time*.
#
# But a planner may rather minimise the time's *value*. The payers' mean value of time is $1 - v/40$, and the
# others' is $(20 - v)/40$. So the value of all the time spent is
#
# $$ v^2 - \tfrac1{40} v^3 + \tfrac12 \, (20 - v)^2. \tag{6.4} $$
#
# Its slope is zero at $v = 8.453$, which needs a toll of 6.67 euros. That is again the harm done by one more
# driver: a minute for each of 8.453 people, at their mean of 0.789 euros a minute.
#
# > **Theorem 6.3 (One toll serves all classes).** Let class $k$ have the value of time $\beta_k > 0$ and the
# > link flows $v^k_a$, which add up to $v_a$. Take flows that minimise the value of all time,
# > $\sum_a t_a(v_a) \sum_k \beta_k v^k_a$. They are a user equilibrium if every driver on link $a$ pays
# >
# > $$ \pi_a = t'_a(v_a) \sum_k \beta_k v^k_a. \tag{6.5} $$
#
# *Proof.* The objective's derivative by $v^k_a$ is $\beta_k t_a + \pi_a$, which is what the link costs a
# driver of class $k$. The constraints are linear, so the KKT conditions hold at the minimum. They say that
# each class uses only its paths of least such cost. ∎
#
# So the toll booth need not know who is driving. The harm that a car does depends on the people whom it
# delays, and not on the person inside.

# %%
best = minimize_scalar(
    lambda v: v**2 - v**3 / 40 + (20 - v) ** 2 / 2, bounds=(0, 20)
).x
sorting_toll, harm = (20 - best) ** 2 / 20, best * (1 - best / 40)
assert np.allclose([best, sorting_toll, harm], [8.453, 6.667, 6.667], 1e-3)

# %% [markdown]
# ## The price of anarchy
#
# From here on, all drivers have one value of time again. How much can tolls gain at most? The ratio of the
# equilibrium's total to the optimum's,
#
# $$ \rho = \frac{T(\mathbf v^*)}{T(\mathbf v^{\text{SO}})}, \tag{6.6} $$
#
# is called the *price of anarchy*. On Pigou's roads it is 400/300 = 4/3. One might expect a large and tangled
# network to do far worse. [Roughgarden and Tardos (2002)](../book/bibliography.md#roughgarden2002) proved
# that with straight-line times it cannot.
#
# > **Theorem 6.4 (The price of anarchy).** If each link's time is a constant plus a multiple of its own flow,
# > both at least zero, then $\rho \le 4/3$, whatever the network and the demand.
#
# We start from the variational inequality, as
# [Correa, Schulz and Stier-Moses (2004)](../book/bibliography.md#correa2004) do. One picture holds the main
# step of the proof.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, axes = plt.subplots(figsize=(5.4, 3.4))
axes.fill([0, 10, 10, 0], [0, 0, 10, 10], color="#EEEEEE", ec="#888888")
axes.fill([0, 5.5, 5.5, 0], [6.4, 6.4, 10, 10], color=plots.COLORS["band"])
axes.plot([0, 11], [2, 10.8], color=plots.COLORS["ink"])
axes.plot([5.5, 5.5], [0, 6.4], ":", color=plots.COLORS["ink"])
axes.text(11.1, 10.8, "$t_a$", va="center")
axes.set_xticks([0, 5.5, 10], ["0", "$v_a$", "$v_a^*$"])
axes.set_yticks([0, 6.4, 10], ["0", "$t_a(v_a)$", "$t_a(v_a^*)$"])
axes.set(xlim=(0, 12), ylim=(0, 11.5), xlabel="Flow", ylabel="Time")
axes.grid(False)
book.figure(
    figure,
    "The blue rectangle fills at most half of the triangle above the line, "
    "and that triangle at most half of the large rectangle.",
    "A rising line crosses a large rectangle to its top right corner. A "
    "smaller rectangle fits between the line and the top left corner.",
    name="quarter",
)

# %% [markdown]
# *Proof.* Let $\mathbf v^*$ be the equilibrium, with times $t^*_a$, and $\mathbf v$ any feasible flow.
#
# 1. By the variational inequality, the equilibrium is the cheapest flow at its own frozen times:
#
#    $$ T(\mathbf v^*) = \mathbf t^* \cdot \mathbf v^* \le \mathbf t^* \cdot \mathbf v. \tag{6.7} $$
#
# 2. Add and subtract $T(\mathbf v)$ on the right. That makes it
#
#    $$ T(\mathbf v) + \sum_a \bigl(t^*_a - t_a(v_a)\bigr)\,v_a. \tag{6.8} $$
#
# 3. Each term of the last sum is the blue rectangle, or is at most zero if $v_a \ge v^*_a$. If the link's
#    slope is $b_a$, the term is $b_a\,(v^*_a - v_a)\,v_a$, which is greatest at $v_a = v^*_a / 2$. So it is
#    at most
#
#    $$ \tfrac14 \, b_a \, (v^*_a)^2 \le \tfrac14 \, t^*_a v^*_a. \tag{6.9} $$
#
# 4. Adding over the links gives $T(\mathbf v^*) \le T(\mathbf v) + \tfrac14 T(\mathbf v^*)$, that is,
#    $T(\mathbf v^*) \le \tfrac43 \, T(\mathbf v)$. Now take $\mathbf v$ to be the optimum. ∎
#
# ### Steeper curves
#
# Only step 3 used straight lines. [Roughgarden (2003)](../book/bibliography.md#roughgarden2003) found the
# bound for other curves.
#
# > **Theorem 6.5 (The price of anarchy at any power).** If every link has a BPR curve of power at most $n$,
# > then
# >
# > $$ \rho \le \frac{1}{1 - n\,(n + 1)^{-(n + 1)/n}}, \tag{6.10} $$
# >
# > and some network of two roads reaches this bound.
#
# *Proof.* Put $v_a = x\,v^*_a$, with $x$ between 0 and 1. The link's delay at $v_a$ is at least $x^n$ times
# its delay at $v^*_a$. So the blue rectangle fills a share of at most $(1 - x^n)\,x$ of the large one. That
# is greatest where $x^n = 1/(n + 1)$, and there it is $\mu = n\,(n + 1)^{-(n + 1)/n}$. With $\mu$ in place of
# the quarter, step 4 gives $\rho \le 1/(1 - \mu)$.
#
# Now let Pigou's narrow road take $20\,(v/20)^n$ minutes. The equilibrium total is still 400. With a share
# $x$ of the drivers on that road, the total is $400\,(1 - (1 - x^n)\,x)$, whose least value is
# $400\,(1 - \mu)$. ∎
#
# So the simplest network is the worst. What makes selfishness costly is a steep curve beside a flat one, and
# not a tangle of streets.


# %%
def price_of_anarchy(case):
    return (
        book.solve(case, "ue").total_time / book.solve(case, "so").total_time
    )


def bound(power):
    return 1 / (1 - power * (power + 1) ** (-(power + 1) / power))


powers = [1, 2, 3, 4]
on_pigou = [price_of_anarchy(pigou(power)) for power in powers]

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
limits = [bound(power) for power in powers]
assert np.allclose(on_pigou, limits, rtol=1e-5)
book.table(
    pd.DataFrame(
        {"Power": powers, "Bound": limits, "Pigou's roads": on_pigou}
    ),
    "The bound on the price of anarchy, and the price that bevlib finds on "
    "Pigou's roads.",
    ".4f",
    name="bounds",
)

# %% [markdown]
# ### How large is it in practice?
#
# A bound describes the worst case. For a typical one, give the links of Braess's diamond random straight-line
# times. And for a town, scale the demand of the larger network up and down.


# %%
def scaled(case, factor):
    volume = factor * case.demand.volume
    return replace(case, demand=replace(case.demand, volume=volume))


random = np.random.default_rng(seed)
diamonds = [
    braess.with_links(
        free_flow_time=random.uniform(0, 50, 5),
        time_per_flow=random.uniform(0, 1, 5),
    )
    for _ in range(15 if quick else 40)
]
prices = np.array([price_of_anarchy(diamond) for diamond in diamonds])
assert prices.max() <= 4 / 3

factors = np.geomspace(0.25, 4, 5 if quick else 9)
by_demand = [price_of_anarchy(scaled(city, factor)) for factor in factors]

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, (left, right) = plt.subplots(1, 2, figsize=(6.8, 3.1))
sns.histplot(x=prices.clip(1), bins=np.linspace(1, 4 / 3, 31), ax=left)
left.axvline(4 / 3, color=plots.COLORS["bound"], linestyle="--")
left.text(1.325, 0.9 * left.get_ylim()[1], "the bound", ha="right")
left.set(xlabel="Price of anarchy", ylabel="Random diamonds")
sns.lineplot(x=factors, y=np.round(by_demand, 6), marker="o", ax=right)
right.set(
    xscale="log", xlabel="Demand ÷ the case's", ylabel="Price of anarchy"
)
right.set_xticks([0.25, 0.5, 1, 2, 4], ["¼", "½", "1", "2", "4"])
right.minorticks_off()
book.figure(
    figure,
    f"The price of anarchy on {len(prices)} random diamonds, left, and on "
    f"“{city.name}” as its demand grows, right.",
    "A histogram crowded near 1, far from the bound, beside a curve of the "
    "price of anarchy against demand.",
    name="typical",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    f"In {book.ref('typical')} the median diamond has a price of "
    f"{np.median(prices):.3f}, and the worst {prices.max():.3f}. On "
    f"“{book.words(city.name)}” the highest price among these demands is "
    f"{max(by_demand):.3f}."
)

# %% [markdown]
# The price usually nears 1 at both extremes. In light traffic there is little delay to ignore. In very heavy
# traffic, delay swamps the free-flow times. If all links have the same power, marginal times are then nearly
# proportional to times, and both lead to the same routes. A price near 1 does not mean that congestion is
# mild, only that rerouting cannot cure it. Tolls can do more when they also change
# [how many people drive](elastic_demand.py).
#
# ## Second-best tolls
#
# A real town can toll a bridge or a ring of streets, but not every link. The best tolls under such a limit
# are *second-best*.
#
# Return to Braess's network. Its equilibrium total is 3,400 minutes and its optimum 3,200. The marginal-cost
# toll on link 1–2 is 20 minutes. Suppose that only link 1–2 can be tolled. Should its toll still be 20?
#
# Let the upper, lower and shortcut paths carry $f_1$, $f_2$ and $z$, which add up to 40. Under a toll $\tau$,
# their generalised costs are
#
# $$
# \begin{aligned}
# \text{upper:} \quad & 60 + f_1 + z + \tau, \\
# \text{lower:} \quad & 60 + f_2 + z, \\
# \text{shortcut:} \quad & 65 + 2z + \tau.
# \end{aligned}
# \tag{6.11}
# $$
#
# While $\tau$ is below 30, all three are used, and equating their costs gives
#
# $$
# \begin{aligned}
# z &= 10 - \tfrac13 \tau, \\
# f_1 &= 15 - \tfrac13 \tau, \\
# f_2 &= 15 + \tfrac23 \tau.
# \end{aligned}
# \tag{6.12}
# $$
#
# Each driver's cost is then $85 + \tau/3$. The total time is what the 40 drivers bear, less what the
# $f_1 + z$ on link 1–2 pay in tolls:
#
# $$
# \begin{aligned}
# T &= 40\,\bigl(85 + \tfrac13 \tau\bigr) \\
# &\quad - \bigl(25 - \tfrac23 \tau\bigr)\,\tau \\
# &= 3400 - \tfrac{35}{3}\tau + \tfrac23 \tau^2.
# \end{aligned}
# \tag{6.13}
# $$
#
# This is least at $\tau = 8.75$, where it is 3,349. At $\tau = 20$ it is 3,433, which is **worse than no toll
# at all**. The toll pushes drivers onto link 3–4, where they cause delay and pay nothing for it. Move the
# slider, and watch the lower path fill faster than the shortcut empties.


# %%
def under_one_toll(toll):
    return book.solve(with_tolls(braess, [toll, 0, 0, 0, 0]), "ue")


trials = np.arange(0, 35.1, 1.25)
results = [under_one_toll(toll) for toll in trials]

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
totals = np.array([result.total_time for result in results])
formula = np.polynomial.Polynomial([3400, -35 / 3, 2 / 3])
assert np.allclose(totals[trials <= 30], formula(trials[trials <= 30]))

steps = []
for toll, result in zip(trials, results, strict=True):
    flows = result.links["flow"][[3, 2, 1]].round(2).tolist()
    change = {
        "x": [["upper", "shortcut", "lower"], [toll]],
        "y": [flows, [result.total_time]],
    }
    title = f"Total {result.total_time:,.0f} minutes"
    steps.append(
        {
            "label": f"{toll:g}",
            "method": "update",
            "args": [change, {"title.text": title}, [0, 1]],
        }
    )
start, below = steps[0]["args"], {"xaxis": "x2", "yaxis": "y2"}
figure = go.Figure(
    [
        go.Bar(
            x=start[0]["x"][0],
            y=start[0]["y"][0],
            marker_color=plots.COLORS["flow"],
            texttemplate="%{y:.1f}",
            textposition="outside",
        ),
        go.Scatter(
            x=[0],
            y=totals[:1],
            marker={"size": 12, "color": plots.COLORS["worst"]},
            **below,
        ),
        go.Scatter(
            x=trials,
            y=totals,
            mode="lines",
            line_color=plots.COLORS["flow"],
            **below,
        ),
        *(
            go.Scatter(
                x=[0, 35],
                y=[level, level],
                mode="lines+text",
                text=["", name],
                textposition="top left",
                line={"color": plots.COLORS[role], "dash": "dot", "width": 1},
                **below,
            )
            for name, role, level in [
                ("no toll", "ue", 3400),
                ("system optimum", "so", 3200),
            ]
        ),
    ]
)
figure.update_layout(
    template="none",
    height=520,
    margin={"l": 60, "r": 15, "t": 40, "b": 120},
    title={"text": start[1]["title.text"], "font_size": 14},
    showlegend=False,
    hovermode=False,
    dragmode=False,
    yaxis={"domain": [0.66, 1], "range": [0, 46], "title": "Drivers"},
    xaxis2={
        "anchor": "y2",
        "title": "Toll on link 1–2 (min)",
        "zeroline": False,
    },
    yaxis2={"anchor": "x2", "domain": [0, 0.56], "title": "Total time (min)"},
    sliders=[
        {
            "steps": steps,
            "pad": {"t": 45},
            "currentvalue": {"prefix": "Toll = "},
        }
    ],
)
figure.update_xaxes(fixedrange=True).update_yaxes(fixedrange=True)
book.figure(
    figure,
    "The paths' flows and the total time under a toll on one link of Braess's "
    "network. At best, the toll wins back about a quarter of the waste.",
    "Three bars for the paths' flows, above a curve that dips below the "
    "untolled total and then rises far above it. A slider sets the toll.",
    name="second-best",
)

# %% [markdown]
# The example has a general lesson. A small change of the tolls moves the flows by $d\mathbf v$, and the total
# by $\mathbf m \cdot d\mathbf v$, where $\mathbf m$ holds the marginal times. The flow moves only among paths
# of equal generalised cost, so $(\mathbf t + \boldsymbol\tau) \cdot d\mathbf v = 0$. Subtract this, and
#
# $$ dT = \sum_a \bigl(v_a t'_a - \tau_a\bigr)\,dv_a. \tag{6.14} $$
#
# Each link counts by the part of its externality that is *not* charged for. A second-best toll therefore
# stays below its own link's externality if it diverts traffic to congested free roads. At $\tau = 8.75$, link
# 1–2 carries $19\tfrac16$ drivers and loses 2/3 for each minute of toll. The shortcut carries $7\tfrac1{12}$
# and loses 1/3, and link 3–4 carries $27\tfrac{11}{12}$ and gains 1/3. The three terms are −6.94, −2.36 and
# +9.31, which cancel.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
flow = under_one_toll(8.75).links["flow"].to_numpy()
moved = under_one_toll(9.75).links["flow"].to_numpy() - flow
unpriced = braess.network.marginal_times(flow) - braess.network.times(flow)
unpriced[0] -= 8.75
assert np.allclose(unpriced * moved, [-6.94, 0, -2.36, 0, 9.31], atol=0.006)

# %% [markdown]
# Choosing second-best tolls is our first *bilevel* problem. At the upper level a planner chooses, and at the
# lower level the drivers answer with an equilibrium:
#
# $$
# \begin{aligned}
# \min_{\boldsymbol\tau} \quad & T(\mathbf v) \\
# \text{s.t.} \quad & \boldsymbol\tau \text{ is allowed}, \\
# & \mathbf v \text{ is its equilibrium}.
# \end{aligned}
# \tag{6.15}
# $$
#
# It is also called a *mathematical program with equilibrium constraints*, or MPEC. In general it is neither
# convex nor smooth, because the set of used paths changes with the tolls. With one toll we could try every
# value. With many, [derivatives of the equilibrium](sensitivity.py) guide a local search. Choosing which
# roads to build, *network design*, is a problem of the same kind.
#
# ## Summary
#
# - A toll on each link, equal to the externality at the optimal flow, makes the system optimum an
#   equilibrium.
# - Many other tolls do the same. They are the solutions of linear inequalities, and a linear program finds
#   those that raise least.
# - If values of time differ, one toll in money for each link still serves everyone.
# - The price of anarchy is at most 4/3 with straight-line times. Its bound depends on the curves' steepness,
#   and not on the network.
# - If only some links can be tolled, their marginal-cost tolls can do harm. Finding the best is a bilevel
#   problem.
# - All this assumes perfectly rational drivers. [A later chapter](robust_tolls.py) prices roads for others.
#
# ## Further reading
#
# - [Yang and Huang (2005)](../book/bibliography.md#yang2005) is a whole book on road pricing.
# - [Hearn and Ramana (1998)](../book/bibliography.md#hearn1998) choose among first-best tolls by several
#   aims, such as the fewest toll booths.
# - [Roughgarden (2003)](../book/bibliography.md#roughgarden2003) bounds the price of anarchy for any family
#   of curves, in its Section 3, and shows in Section 4 that simple networks are the worst.
# - [Verhoef, Nijkamp and Rietveld (1996)](../book/bibliography.md#verhoef1996) price one road beside a free
#   one, and [Lawphongpanich and Hearn (2004)](../book/bibliography.md#lawphongpanich2004) treat second-best
#   tolls as an MPEC.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 6.1: The toll on a BPR link (by hand)

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    "A link has a BPR curve of power 4, and takes 6 minutes when it is empty. "
    f"At the system optimum it takes {6 + drivers / 10:g}. Find its "
    "marginal-cost toll in minutes, and in euros at 12 euros an hour."
)

# %% tags=["answer"]
toll_minutes, toll_euros = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
# Any curve through that point will do. This one has it at a flow of 1.
harm_done = ((1 + 1e-7) ** 4 - 1) / 1e-7 * drivers / 10
book.check(
    [toll_minutes, toll_euros],
    [harm_done, harm_done * 12 / 60],
    hint=[
        "Write v t′(v) in terms of the delay. You do not need the capacity.",
        "Twelve euros an hour is 0.20 a minute.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The delay is a multiple of $v^4$, so $v\,t'$ is four times the delay. A minute is worth 0.20 euros. With a
# delay of 3 minutes, the toll is 12 minutes, or 2.40 euros. On a BPR curve of power $n$, a driver causes $n$
# times the delay that she suffers.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
toll_minutes = 4 * drivers / 10
toll_euros = 0.2 * toll_minutes

# %% [markdown] tags=["exercise"]
# ### Exercise 6.2: Pigou at any demand (by hand)

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    "Find the price of anarchy on Pigou's roads for every demand $q$. Give "
    f"it, and the marginal-cost toll on the narrow road, at $q = {drivers:g}$."
)

# %% tags=["answer"]
ratio, narrow_toll = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    [ratio, narrow_toll],
    [
        price_of_anarchy(pigou(1, drivers)),
        marginal_cost_tolls(pigou(1, drivers))[0],
    ],
    hint=[
        "The narrow road takes at most 20 drivers by choice, and 10 by plan.",
        "The toll is the externality at the optimal flow.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# With $v$ on the narrow road the total is $v^2 + 20\,(q - v)$. The equilibrium has $v = \min(q, 20)$ and the
# optimum $v = \min(q, 10)$, which is also the toll. So the price is 1 up to $q = 10$, then
# $q^2 / (20q - 100)$ up to $q = 20$, and $20q / (20q - 100)$ beyond. It reaches 4/3 only at $q = 20$. At
# $q = 30$ it is 1.2.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
by_choice, by_plan = min(drivers, 20), min(drivers, 10)
ratio = (by_choice**2 + 20 * (drivers - by_choice)) / (
    by_plan**2 + 20 * (drivers - by_plan)
)
narrow_toll = by_plan

# %% [markdown] tags=["exercise"]
# ### Exercise 6.3: A private road (by hand)
# Thirty drivers choose between roads that take $10 + v_1$ and $20 + v_2$ minutes. Only road 1 can be tolled.
# Which toll gives the least total time? Which would an owner choose, to raise most revenue, and what is the
# total then?

# %% tags=["answer"]
public_toll, private_toll, private_total = None, None, None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
def two_roads_under(toll):
    return book.solve(with_tolls(bevlib.load_case("two-route"), [toll, 0]))


# The total and the revenue are parabolas, so three solves fix them.
three = {toll: two_roads_under(toll) for toll in (0, 10, 25)}
measures = [(r.total_time, t * r.links["flow"][0]) for t, r in three.items()]
curvature, slope, _ = np.polyfit(list(three), measures, 2)
public, private = -slope / (2 * curvature)
book.check(
    [public_toll, private_toll, private_total],
    [public, private, two_roads_under(private).total_time],
    hint=[
        "Which toll leads to the system optimum, 17.5 on road 1?",
        "The revenue is the toll times the flow that it leaves on road 1.",
        "Tolls are no part of the total.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Equal costs give $v_1 = 20 - \tau/2$. The optimum is $v_1 = 17.5$, so the public toll is 5. That is the
# *difference* between the two marginal-cost tolls, 17.5 and 12.5. The revenue $\tau\,(20 - \tau/2)$ is
# greatest at $\tau = 20$. Then $v_1 = 10$, and the total is 10 × 20 + 20 × 40 = 1,000 minutes, against 900
# with no toll. The owner profits from congestion on the free road.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
public_toll, private_toll, private_total = 5, 20, 1000

# %% [markdown] tags=["exercise"]
# ### Exercise 6.4: Past the kink (by hand)
# Formula (6.13) holds for tolls up to 30 on Braess's link 1–2. Find the total for higher tolls. Give it at
# $\tau = 36$, and the least toll that empties the link. Is the total a convex function of the toll?

# %% tags=["answer"]
total_at_36, emptying_toll, is_convex = None, None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
far = [under_one_toll(toll) for toll in (32, 36, 40, 44)]
first_flow, second_flow = (each.links["flow"][0] for each in far[:2])
book.check(
    [total_at_36, emptying_toll, is_convex],
    [
        far[1].total_time,
        32 + 4 * first_flow / (first_flow - second_flow),
        bool((np.diff([each.total_time for each in far], 2) >= 0).all()),
    ],
    hint=[
        "The shortcut is empty by then. Equate the two outer paths' costs.",
        "At which toll does the upper path's flow reach zero?",
        "What does the total do once the link is empty?",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# With $z = 0$, equal costs give $f_1 = 20 - \tau/2$, and the total is $3200 + \tau^2/2$. At 36 that is 3,848.
# The link empties at $\tau = 40$, and the total stays at 4,000 from there on. A function that rises and then
# levels off is not convex. A local search that started at a toll of 50 would find no slope, and stop.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
total_at_36, emptying_toll, is_convex = 3848, 40, False

# %% [markdown] tags=["exercise"]
# ### Exercise 6.5: Tolls that change nothing (proof)
# Give each node a number $\phi_i$, and add $\phi_j - \phi_i$ to the toll of each link $(i, j)$. A toll below
# zero is a subsidy. Prove that the equilibria stay the same, and find the change in revenue.

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Along any path from $r$ to $d$ the additions cancel, but for $\phi_d - \phi_r$. So all the paths of a pair
# change by the same amount, and the cheapest stay the cheapest. The revenue changes by the sum of
# $q_w\,(\phi_d - \phi_r)$ over the pairs. With a single origin, the numbers can be chosen so that each pair's
# tolls and subsidies cancel on average. The optimum is then reached with no net revenue.

# %% [markdown] tags=["exercise"]
# ### Exercise 6.6: How bad can Braess's paradox be? (proof)
# Prove that with straight-line times, adding roads cannot raise the equilibrium total by more than a third.

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The old equilibrium is still a feasible flow once the roads are added. The proof of Theorem 6.4 compared the
# equilibrium with *any* feasible flow. So the new equilibrium's total is at most 4/3 of the old one's.

# %% [markdown] tags=["exercise"]
# ### Exercise 6.7: Twice the traffic (proof)
# The bound (6.10) grows without limit as the power does. Here is one that holds for all times that are at
# least zero and never fall. Let $\mathbf v^*$ be the equilibrium, and $\mathbf u$ any flow that serves
# *twice* the demand. Prove that $T(\mathbf v^*) \le T(\mathbf u)$. Start by showing that
# $t^*_a u_a \le t_a(u_a)\,u_a + t^*_a v^*_a$.

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# If $u_a \ge v^*_a$, then $t^*_a \le t_a(u_a)$, and the first term on the right is enough. Otherwise the
# second is. Adding over the links gives $\mathbf t^* \cdot \mathbf u \le T(\mathbf u) + T(\mathbf v^*)$. The
# flow $\mathbf u/2$ is feasible, so the variational inequality gives
# $\mathbf t^* \cdot \mathbf u \ge 2\,T(\mathbf v^*)$. Put the two together. This result too is from
# [Roughgarden and Tardos (2002)](../book/bibliography.md#roughgarden2002).

# %% [markdown] tags=["exercise"]
# ### Exercise 6.8: Pricing today's congestion (coding)
# A town sets each toll to the externality at the *untolled* equilibrium. Write a function for the total time
# that results. Try it on `pigou()` and on `city`.


# %% tags=["answer"]
def total_after(case):
    return None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
def by_formula(case):
    links, network = book.solve(case, "ue").links, case.network
    charged = network.power * (links["time"] - network.free_flow_time).clip(0)
    return book.solve(with_tolls(case, charged), "ue").total_time


book.check(
    total_after,
    by_formula,
    hint='Copy `marginal_cost_tolls`, with "ue" for "so", and solve again.',
    inputs=[pigou(), city],
    tolerance=1e-5,
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def total_after(case):
    flow = book.solve(case, "ue").links["flow"].to_numpy()
    today = case.network.marginal_times(flow) - case.network.times(flow)
    return book.solve(with_tolls(case, today), "ue").total_time


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
book.text(
    "On Pigou's roads the toll is 20, double the right one. It empties the narrow "
    f"road, and the total is {book.words(total_after(pigou()))}, as with no "
    f"toll. On “{book.words(city.name)}” the total is "
    f"{book.words(total_after(city))}, against "
    f"{book.words(today.total_time)} with no tolls and "
    f"{book.words(optimum.total_time)} with the right ones."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 6.9: Half-hearted tolls (coding)
# A town dares to charge only a share of each marginal-cost toll. Write a function for the minutes that this
# saves, against no tolls. What part of the whole saving do half tolls win on Pigou's roads? Why is it not a
# half?


# %% tags=["answer"]
def saving_at(case, share):
    return None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
# On Pigou's roads, a toll of x leaves 20 - x drivers on the narrow one.
book.check(
    saving_at,
    [400 - (20 - x) ** 2 - 20 * x for x in (2, 5)]
    + [3400 - book.solve(with_tolls(braess, [10, 0, 0, 0, 10])).total_time],
    hint="Scale `marginal_cost_tolls(case)`, and solve with and without them.",
    inputs=[(pigou(), 0.2), (pigou(), 0.5), (braess, 0.5)],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def saving_at(case, share):
    partly = with_tolls(case, share * marginal_cost_tolls(case))
    return book.solve(case).total_time - book.solve(partly).total_time


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
book.text(
    f"Half tolls save {saving_at(pigou(), 0.5):.0f} of the 100 minutes. The "
    "total is flat at its minimum, so the loss from a wrong toll grows with "
    "the *square* of the error. Rough tolls win most of the gain. On "
    f"“{book.words(city.name)}”, half tolls save "
    f"{book.words(round(saving_at(city, 0.5), 4))} minutes of the "
    f"{book.words(round(saved, 4))} that full ones do."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 6.10: Hurried and unhurried (coding)
# Of Pigou's 20 drivers, some value a minute at 1 euro, and the rest at 0.25. Write a function from their
# number, and the narrow road's toll in euros, to the equilibrium flow on that road. Plot it against the toll,
# with 8 hurried drivers. Over what range does the toll make no difference?


# %% tags=["answer"]
def narrow_flow(hurried, euros):
    return None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
def by_bisection(hurried, euros):
    def unmet(v):
        worth = np.array([1, 0.25]) * (20 - v)
        return np.array([hurried, 20 - hurried]) @ (worth > euros) - v

    return brentq(unmet, -1, 21)


book.check(
    narrow_flow,
    by_bisection,
    hint="The hurried pay first. A class is split only if it is indifferent.",
    inputs=[(8, 1), (8, 5), (8, 15), (8, 25), (15, 2), (3, 4)],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def narrow_flow(hurried, euros):
    # The flow at which each class would be indifferent.
    for_hurried, for_others = 20 - euros / 1, 20 - euros / 0.25
    return max(for_others, min(hurried, for_hurried), 0)


figure, axes = plt.subplots(figsize=(5, 2.6))
euros = np.linspace(0, 22, 89)
axes.plot(euros, [narrow_flow(8, toll) for toll in euros])
axes.set(xlabel="Toll (euros)", ylabel="Flow on the narrow road")
book.figure(
    figure,
    "The flow with 8 hurried drivers.",
    "A line that falls steeply, is level from 3 to 12, and falls again.",
)

# %% [markdown] tags=["solution"]
# From 3 to 12 euros, all the hurried pay and nobody else does. The road saves 12 minutes, which is worth 3
# euros to one class and 12 to the other. A model with one mean value of time would miss this, and would
# misjudge both the flow and the revenue.

# %% [markdown] tags=["exercise"]
# ### Exercise 6.11: Who gets the money? (open)
# A council asks which of the two sets of first-best tolls it should adopt for `city`, and what to do with the
# revenue. What would you tell it, and what does the model leave out?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# With fixed demand and one value of time, both sets give the same flows. The least-revenue tolls take less
# from drivers and usually need fewer booths. But they leave some empty paths exactly tied with used ones, and
# they rest on the demand matrix being right. They also do nothing to deter a trip that is worth less than the
# delay that it causes. Marginal-cost tolls do deter it, and can be worked out link by link.
#
# Money that is handed back must not depend on the route taken, or it undoes the toll. An equal sum for each
# resident is one way. The model leaves out the cost of collection, the choice of when to travel, and the fact
# that a euro matters more to the poor.

# %% [markdown] tags=["signpost"]
# #### End of the chapter
