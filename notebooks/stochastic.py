# ---
# jupyter:
#   bevlib:
#     seconds: 9
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Logit choice and stochastic equilibrium
#
# **What if drivers do not know exactly which route is quickest?**
#
# At a [user equilibrium](equilibrium.py), a path that is one second slower than the best carries nobody. Real
# drivers misjudge times, and have tastes that we cannot see, so some take slower paths. This chapter models
# that with random errors. It derives the logit model, loads a network by it without listing paths, finds the
# equilibrium, and mends the model's worst fault. You need a little probability, and
# [successive averages](algorithms.py).

# %% [markdown] tags=["signpost"]
# *Choose Run All Cells from the Run menu, and again after you change a parameter. The figures, and
# the sentences with numbers in them, come from the run.*

# %% tags=["parameters"]
case = "sioux-falls-congested"  # a bundled name, or your own case
theta = 0.2  # how strongly choice follows time, per minute [0.01, 1]
band = 6.0  # minutes that a boundedly rational driver overlooks [0, 20]
seed = 0  # for the simulated drivers
quick = False

# %%
import heapq
from dataclasses import replace
from math import exp, inf

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pyomo.environ as pyo
import seaborn as sns
from scipy.optimize import brentq

import bevlib
from bevlib import book, plots
from bevlib.solvers import solve_model

book.start()

# %% [markdown]
# ## The logit model
#
# Suppose that each driver *perceives* path $p$ as taking $c_p - \xi_p$, where $\xi_p$ is a random error of
# her own, and takes the path that seems quickest. If two paths truly take 40 and 45 minutes, the perceptions
# might be spread like this.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
random = np.random.default_rng(seed)
errors = random.gumbel(0, 1 / theta, (20_000, 2)) - np.euler_gamma / theta
perceived = pd.DataFrame([40, 45] - errors, columns=["40 min", "45 min"])
perceived.columns.name = "True time"
simulated = (perceived["40 min"] < perceived["45 min"]).mean()

figure, (left, right) = plt.subplots(1, 2, figsize=(6.8, 3.1))
sns.histplot(
    perceived,
    bins=60,
    binrange=(40 - 7 / theta, 45 + 2.5 / theta),
    element="step",
    stat="density",
    common_norm=False,
    ax=left,
)
sns.move_legend(left, "upper left")
left.set(xlabel="Perceived time (min)", ylabel="Density of drivers")
lead = np.linspace(-20, 20, 200)
for factor, dashes in ((4, ":"), (1, "-"), (1 / 4, "--")):
    share = 1 / (1 + np.exp(-factor * theta * lead))
    right.plot(lead, share, dashes, label=f"θ = {factor * theta:g}")
right.plot(5, simulated, "o", color=plots.COLORS["ink"])
right.set(xlabel="Minutes quicker than the other", ylabel="A path's share")
right.legend(loc="upper left")
book.figure(
    figure,
    f"Left: what simulated drivers perceive, with θ = {theta:g}. Right: the "
    "logit formula for two paths. The dot is the share of the simulated "
    "drivers who take the quicker one.",
    "Two overlapping bell-like histograms, beside three S-shaped curves.",
    name="logit",
)

# %% [markdown]
# The two spreads overlap, so some drivers take the slower path. The errors here follow the *Gumbel
# distribution*, a slightly lopsided bell:
#
# $$ \Pr(\xi \le x) = \exp\bigl(-e^{-\theta x - \gamma}\bigr). \tag{8.1} $$
#
# Euler's constant, $\gamma = 0.577$, only shifts the mean to zero. The standard deviation is $1.28/\theta$
# minutes, so a large $\theta$ means well-informed drivers. We choose this bell because the largest of several
# Gumbel variables is Gumbel again, which gives simple formulas.
#
# > **Theorem 8.1 (Logit).** If the errors are independent and follow (8.1), the share of drivers who choose
# > path $p$ is
# >
# > $$ P_p = \frac{e^{-\theta c_p}}{\sum_r e^{-\theta c_r}}. \tag{8.2} $$
# >
# > The time that a driver perceives on her chosen path has as its mean the *logsum*,
# >
# > $$ S = -\frac1\theta \ln \sum_r e^{-\theta c_r}. \tag{8.3} $$
#
# *Proof.* Write $s = e^{-\theta x - \gamma}$, so that $\Pr(\xi \le x) = e^{-s}$. Given $\xi_p = x$, path $p$
# wins if every other $\xi_r$ is below $x + c_r - c_p$. For one $r$, that has the probability
# $\exp(-s\,e^{-\theta (c_r - c_p)})$. Multiply these, and weight by the probability $e^{-s}\,ds$ of $x$. With
# $K = \sum_r e^{-\theta (c_r - c_p)}$, in which $p$ itself supplies the 1,
#
# $$ P_p = \int_0^\infty e^{-Ks}\,ds = \frac1K. \tag{8.4} $$
#
# That is (8.2). Next, the largest $\xi_r - c_r$ is at most $x$ when all of them are. The product of those
# probabilities is $\exp(-s \sum_r e^{-\theta c_r})$, which is (8.1) with $x + S$ in place of $x$. So the
# largest has the mean $-S$, and the least perceived time has the mean $S$. ∎
#
# By hand, with $\theta = 0.2$: the two paths' shares are in the ratio $e^{-8} : e^{-9} = 1 : e^{-1}$, so the
# quicker gets $1/(1 + 0.368) = 73\%$. Only the *difference* in time matters. The logsum is
# $40 - 5 \ln 1.368 = 38.43$ minutes. As $\theta$ grows, everyone takes the quickest path. As it nears zero,
# all paths get equal shares.


# %%
def logit(times, theta):
    weights = np.exp(-theta * (times - np.min(times)))  # avoids underflow
    return weights / weights.sum()


def logsum(times, theta):
    return -np.logaddexp.reduce(-theta * np.array(times)) / theta


# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
formula, chosen = logit(np.array([40, 45]), theta)[0], perceived.min(axis=1)
assert abs(simulated - formula) < 5 * np.sqrt(0.25 / len(perceived))
assert abs(chosen.mean() - logsum([40, 45], theta)) < 5 * chosen.sem()
book.text(
    f"Of the {len(perceived):,} simulated drivers in {book.ref('logit')}, "
    f"{simulated:.1%} take the quicker path. The formula says {formula:.1%}. "
    f"They perceive their choice as taking {chosen.mean():.2f} minutes on "
    f"average, and the logsum is {logsum([40, 45], theta):.2f}."
)

# %% [markdown]
# ### The logsum is a soft minimum
#
# The logsum plays the part that the least time $\lambda$ plays at a user equilibrium. It is that minimum with
# its corner rounded off.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, axes = plt.subplots(figsize=(5.6, 3.4))
other = np.linspace(20, 60, 161)
axes.plot(
    other, np.minimum(other, 40), color=plots.COLORS["ink"], label="least time"
)
axes.plot(other, [logsum([40, c], 0.2) for c in other], label="logsum")
means = [logit(np.array([40, c]), 0.2) @ [40, c] for c in other]
axes.plot(other, means, "--", label="mean true time")
axes.set(xlabel="Time of the second path (min)", ylabel="Minutes")
axes.legend(loc="lower right")
book.figure(
    figure,
    "One path takes 40 minutes, and θ = 0.2. The logsum always rises with the "
    "second path's time. The mean time does not.",
    "A line that rises and then levels off, with a smooth curve just below it "
    "and a curve with a hump just above it.",
    name="soft-minimum",
)

# %% [markdown]
# The *entropy* of shares $\mathbf x$ is $H(\mathbf x) = -\sum_p x_p \ln x_p$. It is 0 if one path has
# everyone, and at most $\ln N$, which $N$ equal shares reach.
#
# > **Theorem 8.2 (Properties of the logsum).** With $N$ paths, whose least time is $\lambda$:
# >
# > 1. The slope $\partial S / \partial c_p$ is the share $P_p$.
# > 2. Among all shares $\mathbf x$, the logit shares make $\mathbf c \cdot \mathbf x - H(\mathbf x)/\theta$
# >    least, and its least value is $S$.
# > 3. $S$ lies between $\lambda - (\ln N)/\theta$ and $\lambda$.
#
# *Proof.* For the first, differentiate (8.3). For the second, (8.2) gives $c_p = S - (\ln P_p)/\theta$. So
# the expression equals $S + \frac1\theta \sum_p x_p \ln(x_p/P_p)$. Since $\ln y \ge 1 - 1/y$, the sum is at
# least $\sum_p (x_p - P_p) = 0$, with equality only at $\mathbf x = \mathbf P$. For the third, the sum in
# (8.3) is at least its largest term, and at most $N$ times that. ∎
#
# In the example, the mean true time is 41.34 minutes and the entropy 0.582, and
# $41.34 - 5 \times 0.582 = 38.43$. If the errors are real tastes, the logsum is what drivers experience, and
# [its fall measures a benefit](elastic_demand.py). If they are mere mistakes, drivers bear the mean true
# time.

# %% [markdown]
# ## Dial's loading
#
# To *load* a network is to find the link flows that result from given link times. The logit formula seems to
# need a list of every path. [Dial (1971)](../book/bibliography.md#dial1971) saw how to do without one.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
diamond = bevlib.case_from_tables(
    {
        "from": [1, 1, 2, 2, 3, 3],
        "to": [2, 3, 3, 4, 4, 2],
        "free_flow_time": [2, 4, 1, 5, 2, 1],
        "time_per_flow": 0,
    },
    {(1, 4): 70},
    nodes={"node": [1, 2, 3, 4], "x": [0, 2, 2, 4], "y": [0, 1, -1, 0]},
)
minutes = diamond.network.free_flow_time
figure = plots.flow_map(diamond, link_labels=[f"{time:g}" for time in minutes])
axes = figure.axes[0]
offsets = {"1": (-30, 0), "2": (0, 21), "3": (0, -21), "4": (30, 0)}
# Nodes are written before links, some of whose times read the same.
places = {
    text.get_text(): text.get_position() for text in reversed(axes.texts)
}
for (node, offset), label in zip(offsets.items(), [0, 2, 3, 5], strict=True):
    axes.annotate(
        f"L = {label}",
        places[node],
        offset,
        textcoords="offset points",
        ha="center",
        va="center",
        color=plots.COLORS["flow"],
        weight="bold",
        annotation_clip=False,
    )
book.figure(
    figure,
    "Seventy drivers go from node 1 to node 4. Each link shows its fixed time, "
    "and L is a node's least time from node 1.",
    "Four nodes in a diamond, with links both ways between the middle two.",
    name="dial",
)

# %% [markdown]
# First, rule out paths that double back. Let $L_i$ be the least time from the origin to node $i$. These
# labels are drawn in the figure. A link $(i, j)$ is *efficient* if it leads away from the origin,
# $L_i < L_j$. Only link 3–2 is not. Efficient links can form no cycle, and we allow only the paths that are
# made of them.
#
# Second, give each efficient link a *likelihood*, which is 1 on a quickest path and falls with the time that
# the link wastes:
#
# $$ \ell_{ij} = e^{-\theta\,(L_i + t_{ij} - L_j)}. \tag{8.5} $$
#
# Multiply the likelihoods along a path to node $j$. The labels in between cancel, and leave
# $e^{-\theta (c_p - L_j)}$, which is in proportion to the path's logit share. So we need sums of such
# products, and those can be built up node by node.
#
# Take $\theta = \ln 2$, so that each wasted minute halves a likelihood. Link 1–3 wastes one minute and has
# likelihood 1/2. Link 2–4 wastes two and has 1/4. The others have 1.
#
# **Forward.** A node's *weight* is the sum of the products over all paths to it. Each entering link
# contributes its tail's weight times its own likelihood.
#
# | Node | Contributions | Weight |
# | --- | --- | --- |
# | 1 | | 1 |
# | 2 | 1 × 1 from node 1 | 1 |
# | 3 | 1 × ½ from node 1, and 1 × 1 from node 2 | 1.5 |
# | 4 | 1 × ¼ from node 2, and 1.5 × 1 from node 3 | 1.75 |
#
# **Backward.** Divide each node's traffic among its entering links, in proportion to their contributions. The
# 70 at node 4 split as 0.25 to 1.5, so 10 come by link 2–4 and 60 by link 3–4. The 60 at node 3 split as 0.5
# to 1, so 20 come by link 1–3 and 40 by link 2–3. Node 2 thus sends on 10 + 40, and link 1–2 carries 50.
#
# To check, list the paths. They take 5, 6 and 7 minutes, so their shares are as 4 : 2 : 1, and their flows
# are 40, 20 and 10. These add up to the same link flows.
#
# **Dial's loading**, for each origin:
#
# 1. Find the labels $L$, and keep the efficient links.
# 2. In order of rising $L$, find each node's weight, starting with 1 at the origin.
# 3. In order of falling $L$, divide each node's traffic among its entering links. A node's traffic is the
#    demand that ends there, plus the flow that leaves it.
#
# > **Theorem 8.3 (Dial's loading).** These steps give the link flows of the logit model (8.2) over each
# > pair's efficient paths. If node $j$ has the weight $W_j$, the logsum of those paths to it is
# > $L_j - (\ln W_j)/\theta$.
#
# *Proof.* Every efficient path to $j$ is an efficient path to some $i$, followed by a link $(i, j)$. So by
# induction in the order of the labels, $W_j$ is the sum of $e^{-\theta (c_p - L_j)}$ over those paths. Taking
# logarithms gives the logsum.
#
# Now follow a driver backward from her destination $d$. At node $j$, step 3 sends her to $i$ with the
# probability $W_i\,\ell_{ij} / W_j$, wherever she is bound. Multiply these along a path. The weights in
# between cancel, and the origin's is 1. What remains is $e^{-\theta (c_p - L_d)} / W_d$, the path's logit
# share. ∎
#
# One forward and one backward pass serve all of an origin's destinations, so the work is about that of an
# all-or-nothing loading. The code makes the choice of efficient links a function of its own, because we shall
# want to choose them once and then load many times. It is Dijkstra's algorithm, folded here. `forward` finds
# the labels again within those links, which keeps each weight at 1 or more.


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
def efficient_links(case, time):
    """For each origin, its efficient links in the order of their heads."""
    network, found = case.network, {}
    tail, head = network.tail, network.head
    time = np.maximum(
        time, 1e-5
    )  # A link that takes no time leads onward too.
    for origin in np.unique(case.demand.origin).tolist():
        allowed = (network.through[tail] | (tail == origin)) & ~network.unbuilt
        label, heap = np.full(len(network.nodes), inf), [(0.0, origin)]
        while heap:
            so_far, node = heapq.heappop(heap)
            if label[node] == inf:
                label[node] = so_far
                for link in np.flatnonzero(allowed & (tail == node)):
                    heapq.heappush(heap, (so_far + time[link], head[link]))
        links = np.flatnonzero(allowed & (label[tail] < label[head] - 1e-6))
        links = links[np.argsort(label[head[links]])]
        found[origin] = np.c_[links, tail[links], head[links]].tolist()
    return found


# %%
def forward(origin, links, time, theta):
    """The nodes' labels and weights, and the links' contributions."""
    label, weight, contribution = {origin: 0.0}, {origin: 1.0}, {}
    for link, i, j in links:  # a link, with its tail and its head
        label[j] = min(label.get(j, inf), label[i] + time[link])
    for link, i, j in links:
        likelihood = exp(-theta * (label[i] + time[link] - label[j]))
        contribution[link] = weight[i] * likelihood
        weight[j] = weight.get(j, 0.0) + contribution[link]
    return label, weight, contribution


def dial(case, efficient, time, theta):
    trips, size = case.demand, len(case.network.nodes)
    flow, time = [0.0] * len(time), time.tolist()
    for origin, links in efficient.items():
        _, weight, contribution = forward(origin, links, time, theta)
        own = trips.volume * (trips.origin == origin)
        traffic = np.bincount(trips.destination, own, size).tolist()
        for link, i, j in reversed(links):
            entering = traffic[j] * contribution[link] / weight[j]
            flow[link] += entering
            traffic[i] += entering
    return np.array(flow)


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
loaded = dial(diamond, efficient_links(diamond, minutes), minutes, np.log(2))
assert np.allclose(loaded, [50, 20, 40, 10, 60, 0])

# %% [markdown]
# ## Stochastic user equilibrium
#
# With congestion, the times depend on the flows. At a *stochastic user equilibrium*, or SUE, no driver
# *believes* that she can do better. In symbols, loading the network at the times that the flow causes gives
# back that same flow:
#
# $$ f^w_p = q_w \, P^w_p\bigl(\mathbf c(\mathbf f)\bigr). \tag{8.6} $$
#
# Despite the name, these flows are not random. They are the averages over many drivers.
#
# Take our two roads, $10 + v_1$ and $20 + v_2$, with their 30 drivers. The logit formula says that
# $v_1 / v_2 = e^{\theta\,(t_2 - t_1)}$, and $t_2 - t_1 = 40 - 2v_1$, so
#
# $$ \ln \frac{v_1}{30 - v_1} = \theta \, (40 - 2v_1). \tag{8.7} $$
#
# The left side rises with $v_1$ and the right side falls, so there is one solution. By hand, with
# $\theta = 0.1$: at $v_1 = 18$ the two sides are 0.405 and 0.400, so the answer is just under 18. Road 1 then
# takes 28 minutes and road 2 takes 32. **Used paths no longer have equal times.**


# %%
def choosing_road_1(first, theta):
    """How many choose road 1 at the times that `first` drivers on it cause."""
    return 30 * logit(np.array([10 + first, 50 - first]), theta)[0]


def on_road_1(theta):
    return brentq(lambda first: choosing_road_1(first, theta) - first, 0, 30)


def total_time(first):
    return first * (10 + first) + (30 - first) * (50 - first)


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
settings = [
    0.005,
    0.01,
    0.02,
    0.03,
    0.05,
    0.07,
    0.1,
    0.15,
    0.2,
    0.3,
    0.5,
    1,
    2,
]
span, steps = np.linspace(0, 30, 151), []
for setting in settings:
    first = on_road_1(setting)
    curve = [round(choosing_road_1(each, setting), 2) for each in span]
    change = {
        "x": [span.round(1).tolist(), [first], [setting]],
        "y": [curve, [first], [total_time(first)]],
    }
    title = f"{first:.1f} on road 1, total {total_time(first):.1f} min"
    steps.append(
        {
            "label": f"{setting:g}",
            "method": "update",
            "args": [change, {"title.text": title}, [0, 1, 2]],
        }
    )
active, below = settings.index(0.1), {"xaxis": "x2", "yaxis": "y2"}
start, heading, _ = steps[active]["args"]
line = {"mode": "lines", "line_color": plots.COLORS["flow"]}
dot = {
    "mode": "markers",
    "marker": {"size": 12, "color": plots.COLORS["worst"]},
}
guide = {
    "mode": "lines",
    "line": {"color": plots.COLORS["ink"], "dash": "dot", "width": 1},
}
fine = np.geomspace(0.005, 2, 60)
figure = go.Figure(
    [
        *(
            go.Scatter(x=x, y=y, **look)
            for x, y, look in zip(
                start["x"], start["y"], [line, dot, dot | below], strict=True
            )
        ),
        go.Scatter(x=[0, 30], y=[0, 30], **guide),
        go.Scatter(
            x=fine,
            y=[total_time(on_road_1(each)) for each in fine],
            **line,
            **below,
        ),
        go.Scatter(
            x=[0.005, 2],
            y=[900, 900],
            text=["", "user equilibrium"],
            textposition="top left",
            **guide | {"mode": "lines+text"},
            **below,
        ),
    ]
)
figure.update_layout(
    template="none",
    height=580,
    margin={"l": 55, "r": 15, "t": 40, "b": 120},
    title={"text": heading["title.text"], "font_size": 14},
    showlegend=False,
    hovermode=False,
    dragmode=False,
    xaxis={
        "title": {"text": "Drivers on road 1", "standoff": 4},
        "range": [0, 30],
    },
    yaxis={"domain": [0.5, 1], "range": [-1, 31], "title": "Would choose it"},
    xaxis2={
        "anchor": "y2",
        "type": "log",
        "dtick": 1,
        "title": "θ (per minute)",
    },
    yaxis2={
        "anchor": "x2",
        "domain": [0, 0.34],
        "range": [884, 906],
        "title": "Total (min)",
    },
    sliders=[
        {
            "steps": steps,
            "active": active,
            "pad": {"t": 45},
            "currentvalue": {"prefix": "θ = "},
        }
    ],
)
figure.update_xaxes(fixedrange=True).update_yaxes(fixedrange=True)
book.figure(
    figure,
    "The stochastic equilibrium lies where the logit curve crosses the "
    "diagonal. As θ grows, the curve becomes a step, and the crossing moves "
    "from an even split to the user equilibrium.",
    "A falling S-shaped curve crosses a diagonal, above a curve of total time "
    "that dips and recovers. A slider sets theta.",
    name="fixed-point",
)

# %% [markdown]
# ### A convex program again
#
# Part 2 of Theorem 8.2 says that logit drivers trade time against entropy. With congestion, Beckmann's
# function takes the place of time. This is the program of [Fisk (1980)](../book/bibliography.md#fisk1980).
#
# > **Theorem 8.4 (Fisk's program).** Fix a finite set of paths for each pair, and let link times be
# > continuous and never falling. There is exactly one logit SUE. Among the path flows that serve the demand,
# > it minimises
# >
# > $$ Z(\mathbf v) + \frac1\theta \sum_{w,\,p} f^w_p \ln \frac{f^w_p}{q_w}. \tag{8.8} $$
#
# *Proof.* With $0 \ln 0 = 0$, the function is continuous on a closed and bounded set, so it has a minimum. It
# is strictly convex in the path flows, so it has only one. The new term's slope is $-\infty$ at zero flow, so
# there every path is used. The KKT conditions then say that $c^w_p + (\ln f^w_p)/\theta$ is the same for all
# of a pair's paths. So $f^w_p$ is in proportion to $e^{-\theta c^w_p}$, which is (8.6). Conversely, a
# solution of (8.6) meets those conditions, and so is the minimum. ∎
#
# So even the *path* flows are unique here, though at [a user equilibrium](variational.py) they need not be.
# The program also tells us how far apart the two equilibria can be.
#
# > **Theorem 8.5 (The limit of perfect information).** Let pair $w$ have $N_w$ paths, among them all that
# > some user equilibrium $\mathbf v^*$ uses. Then the SUE $\mathbf v$ has
# >
# > $$ Z(\mathbf v) - Z(\mathbf v^*) \le \frac1\theta \sum_w q_w \ln N_w. \tag{8.9} $$
#
# *Proof.* The second term of (8.8) is $-\sum_w q_w H_w/\theta$, where $H_w$ is the entropy of the pair's
# shares. So it lies between zero and minus the right side of (8.9). At the SUE, the objective is therefore at
# least $Z(\mathbf v)$ less that right side. At $\mathbf v^*$ it is at most $Z(\mathbf v^*)$. And the SUE is
# its minimum. ∎
#
# As $\theta$ grows, $Z$ tends to its least value. If times rise strictly, only $\mathbf v^*$ has that value,
# so the link flows tend to the user equilibrium.
#
# ### The algorithm
#
# Use successive averages, with Dial's loading in place of all-or-nothing.
#
# 1. Choose the efficient links once, and load the network to get a first flow $\mathbf v$. Set $n = 2$.
# 2. Load it at the times $\mathbf t(\mathbf v)$, to get a target.
# 3. Stop if the target is close to $\mathbf v$. If it is no closer than the last one was, add 1 to $n$.
# 4. Move a share $1/n$ of the way to the target, and return to step 2.
#
# Two details matter. If the efficient links were chosen afresh at each iteration, paths would jump in and out
# of the allowed set, and there might be no fixed point. We choose them at the times of the user equilibrium,
# so that its paths are all allowed. And unlike all-or-nothing, this loading changes smoothly with the times.
# So the step need not shrink at every iteration, but only when it has proved too long. That is a simple form
# of the *self-regulated averaging* of [Liu, He and He (2009)](../book/bibliography.md#liu2009).


# %%
def stochastic_equilibrium(case, theta, tolerance=1e-7):
    time = book.solve(case, "ue").links["time"].to_numpy()
    efficient = efficient_links(case, time)
    flow, divisor, last = dial(case, efficient, time, theta), 2, np.inf
    for _ in range(20_000):
        target = dial(case, efficient, case.network.times(flow), theta)
        distance = np.abs(target - flow).sum() / flow.sum()
        if distance < tolerance:
            return flow
        if distance >= last:
            divisor += 1
        flow, last = flow + (target - flow) / divisor, distance
    raise RuntimeError("The flows have not settled. Try a smaller theta.")


# %% [markdown]
# On Braess's network we can list the three paths, and so check this against Fisk's program in Pyomo.

# %%
braess = bevlib.load_case("braess")
averaged = stochastic_equilibrium(braess, theta)

model = pyo.ConcreteModel()
model.flow = pyo.Var(range(3), bounds=(1e-9, None), initialize=10)
upper, shortcut, lower = model.flow.values()
model.demand_is_served = pyo.Constraint(expr=upper + shortcut + lower == 40)
links = [upper + shortcut, lower, shortcut, upper, lower + shortcut]
lines = [(10, 1), (50, 0), (5, 1), (50, 0), (10, 1)]
beckmann = sum(
    empty * v + slope * v**2 / 2
    for (empty, slope), v in zip(lines, links, strict=True)
)
entropy = -sum(f * pyo.log(f) for f in model.flow.values())
model.objective = pyo.Objective(expr=beckmann - entropy / theta)

assert solve_model(model, "local").status == "optimal"
assert np.allclose([pyo.value(v) for v in links], averaged, atol=1e-3)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    f"With $\\theta = {theta:g}$, both put {averaged[2]:.2f} drivers on the "
    "shortcut, where the user equilibrium has 10."
)

# %% [markdown]
# ### A larger network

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
thetas = [0.1, 0.5] if quick else [0.05, 0.1, 0.2, 0.5, 1, 2]
flows = [stochastic_equilibrium(city, each, 1e-5) for each in thetas]
totals = np.array([flow @ city.network.times(flow) for flow in flows])

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
network, trips, optimum = city.network, city.demand, book.solve(city, "so")
efficient = efficient_links(city, today.links["time"].to_numpy())
assert (totals > (1 - 1e-9) * optimum.total_time).all()

# At θ = 0 every likelihood is 1, so a node's weight counts the paths to it.
weights = {
    origin: forward(origin, links, network.free_flow_time, 0)[1]
    for origin, links in efficient.items()
}
path_counts = np.array(
    [
        weights[o][d]
        for o, d in zip(trips.origin, trips.destination, strict=True)
    ]
)


def beckmann_of(flow):
    delay = network.times(flow) - network.free_flow_time
    return flow @ (network.free_flow_time + delay / (network.power + 1))


lowest = beckmann_of(today.links["flow"].to_numpy())
above = np.array([beckmann_of(flow) - lowest for flow in flows])
allowed = trips.volume @ np.log(path_counts) / np.array(thetas)
assert (above <= allowed + 1e-9 * lowest).all()

figure, axes = plt.subplots(figsize=(6.4, 3.4))
per_trip = 1 / trips.volume.sum()
axes.plot(thetas, totals * per_trip, "o-", label="stochastic equilibrium")
for result, dashes, name in [
    (today, "--", "user equilibrium"),
    (optimum, ":", "system optimum"),
]:
    color = plots.COLORS[result.model]
    axes.axhline(
        result.total_time * per_trip, color=color, ls=dashes, label=name
    )
axes.set(xscale="log", xlabel="θ (per minute)", ylabel="Mean trip time (min)")
axes.set_xticks(thetas, [f"{each:g}" for each in thetas])
axes.minorticks_off()
axes.legend()
book.figure(
    figure,
    f"Stochastic equilibria of “{city.name}”. Drivers are better informed toward the right.",
    "A curve of mean trip time against theta, with level lines for the user "
    "equilibrium and the system optimum.",
    name="by-theta",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
excess = totals / today.total_time - 1
book.text(
    f"In {book.ref('by-theta')}, the total time differs from the user "
    f"equilibrium's by {excess[0]:+z.2%} at $\\theta = {thetas[0]:g}$, and by "
    f"{excess[-1]:+z.2%} at $\\theta = {thetas[-1]:g}$. The loading covers "
    f"{path_counts.sum():,.0f} efficient paths, and lists none. At that last "
    f"$\\theta$, Beckmann's function is {book.words(round(above[-1], 6))} above "
    f"its least value, where (8.9) allows {book.words(allowed[-1])}."
)

# %% [markdown]
# ## Paths that overlap
#
# Two roads take 20 minutes each, and get half of the drivers each. Now split the last $m$ minutes of road 2
# into two equal branches. There are three paths of equal time, so logit gives each a third. That is right if
# $m = 20$, when there are three separate roads. It is absurd if the branches only pass either side of a
# traffic island.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, (left, right) = plt.subplots(
    1, 2, figsize=(6.8, 2.9), width_ratios=[4, 5]
)
along = np.linspace(0, 1, 50)
bulge, ink = np.sin(np.pi * along), plots.COLORS["ink"]
left.plot(along, 0.45 * bulge, color=ink)
left.plot([0, 0.6], [0, 0], color=ink)
for side in (-1, 1):
    left.plot(0.6 + 0.4 * along, 0.09 * side * bulge, color=ink)
left.plot([0, 0.6, 1], [0, 0, 0], "o", color=ink, mfc="white", ms=9)
for x, y, words in [
    (0.5, 0.5, "road 1: 20"),
    (0.3, -0.09, "20 − m"),
    (0.8, -0.18, "m"),
    (0.76, 0.12, "m"),
]:
    left.text(x, y, words, ha="center")
left.set(ylim=(-0.35, 0.7))
left.axis("off")
m = np.linspace(0, 20, 81)
right.plot(m, 20 / (40 + m), label="path-size logit")
right.plot(
    m, 1 / 4 + np.arcsin(1 - m / 40) / (2 * np.pi), "--", label="probit"
)
right.plot(m, 0 * m + 1 / 3, ":", color=ink, label="logit")
right.set(xlabel="m (min)", ylabel="Share of road 1", ylim=(0.3, 0.52))
right.legend()
book.figure(
    figure,
    "Three paths of 20 minutes, two of which share a link. Logit ignores the overlap.",
    "A road beside another that forks near its end. Two curves fall from one "
    "half to one third as the fork grows, and logit's stays at one third.",
    name="overlap",
)

# %% [markdown]
# The fault is the assumption of *independent* errors: a driver who misjudges one of two nearly identical
# paths misjudges the other alike. It shows in (8.2) as the *independence of irrelevant alternatives*. The
# ratio of two paths' shares does not depend on what other paths there are.
#
# The *probit* model draws a normal error for each link instead, so that overlapping paths share their errors.
# It has no closed formula in general, and is usually loaded by simulation. *Path-size logit*, from
# [Ben-Akiva and Bierlaire (1999)](../book/bibliography.md#benakiva1999), keeps the formula and counts an
# overlapping path as less than a whole one. Let $d_a$ be a link's length, $d_p$ a path's, and $N_a$ the
# number of the pair's paths that use link $a$. The *size* of a path is
#
# $$ \sigma_p = \sum_{a \in p} \frac{d_a}{d_p} \, \frac1{N_a}, \tag{8.10} $$
#
# and its share is
#
# $$ P_p = \frac{\sigma_p \, e^{-\theta c_p}}{\sum_r \sigma_r \, e^{-\theta c_r}}. \tag{8.11} $$
#
# By hand, with times for lengths: road 1 shares nothing, and has size 1. Each of the other two paths has half
# of a link of $20 - m$ and the whole of a link of $m$. Its size is $(20 + m)/40$. So road 1 gets
# $20/(40 + m)$ of the drivers, which runs from a half to a third, as it should.
#
# > **Theorem 8.6 (Path sizes).** Each of $N$ paths has a size from $1/N$ to 1. If a path shares no link with
# > the others, and is replaced by $k$ copies of itself, the copies together get the share that it had. With
# > fixed lengths, the path-size SUE exists and is unique.
#
# *Proof.* A size is a weighted mean of the numbers $1/N_a$, which lie between $1/N$ and 1. Each of the $k$
# copies has size $1/k$, and no other size changes, so the sum below the line stays the same. Last, path-size
# logit is plain logit with the constant $-(\ln \sigma_p)/\theta$ added to each path's time. That adds a
# linear term to (8.8), and the proof of Theorem 8.4 goes through. ∎
#
# The price is that a size belongs to a whole path, and cannot be shared out among links. So Dial's loading no
# longer applies, and we must list the paths. The code does so for one pair of `city`, which also lets us
# check Dial's loading the slow way.


# %%
def path_sizes(uses, length):
    """`uses` has a row for each path, with 1 on each of its links."""
    sharing = np.maximum(uses.sum(axis=0), 1)
    return (uses @ (length / sharing)) / (uses @ length)


def listed_paths(links, origin, node):
    if node == origin:
        yield []
    for link, i, j in links:
        if j == node:
            yield from ([*way, link] for way in listed_paths(links, origin, i))


# The pair with most paths, of those with few enough to list.
busy = np.argmax(np.where(path_counts <= 200, path_counts, -path_counts))
origin, node = trips.origin[busy], trips.destination[busy]
paths = listed_paths(efficient[origin], origin, node)
uses = np.array([np.isin(range(network.link_count), way) for way in paths])

time = today.links["time"].to_numpy()
sizes = path_sizes(uses, time)
plain = logit(uses @ time, theta)
corrected = sizes * plain / (sizes @ plain)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
island = np.array([[1, 0, 0, 0], [0, 1, 1, 0], [0, 1, 0, 1]])
assert np.allclose(path_sizes(island, np.array([20, 16, 4, 4])), [1, 0.6, 0.6])
one_trip = bevlib.Demand(np.array([origin]), np.array([node]), np.ones(1))
by_dial = dial(replace(city, demand=one_trip), efficient, time, theta)
label, weight, _ = forward(origin, efficient[origin], time, theta)
assert np.allclose(by_dial, plain @ uses)
assert np.isclose(
    label[node] - np.log(weight[node]) / theta, logsum(uses @ time, theta)
)
link = np.argmax(np.abs((corrected - plain) @ uses))
effect = (
    f"The correction matters most on link {link + 1}, whose share of the pair's "
    f"trips goes from {(plain @ uses)[link]:.1%} to {(corrected @ uses)[link]:.1%}."
    if np.ptp(sizes) > 1e-9
    else "The sizes are all alike, so the correction changes nothing."
)
book.text(
    f"From node {book.words(str(network.nodes[origin]))} to node "
    f"{book.words(str(network.nodes[node]))}, the efficient paths number "
    f"{len(uses)}. Applying (8.2) and (8.3) to the list gives the same link flows "
    "and logsum as Dial's loading. With today's times for lengths, the sizes run from "
    f"{sizes.min():.2f} to {sizes.max():.2f}. {effect}"
)

# %% [markdown]
# Logit has a second fault, which sizes do not mend. One $\theta$ makes five minutes matter as much on a trip
# of two hours as on a trip of ten minutes. A common remedy is to give each pair its own $\theta$, smaller for
# the longer trips.
#
# ## Two accounts of imperfect drivers
#
# Slower paths can be explained in another way. Perhaps drivers know the times, but do not bother to switch
# for a small saving. This is the *bounded rationality* of
# [Mahmassani and Chang (1987)](../book/bibliography.md#mahmassani1987). A flow is a *boundedly rational user
# equilibrium*, or BRUE, if every used path is within an *indifference band* $\bar\varepsilon$ of the
# quickest. [A later chapter](brue.py) has the details.
#
# With both of our two roads in use, that asks only for $|2v_1 - 40| \le \bar\varepsilon$. So *every* $v_1$
# within $\bar\varepsilon/2$ of 20 is a BRUE. Logit predicts a point, and bounded rationality a range.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
low, high = 20 - band / 2, 20 + band / 2
assert 17.9 < on_road_1(0.1) < 18
worst = book.solve("two-route", "worst", band=band, method="exact")
assert np.isclose(worst.total_time, total_time(high))

figure, axes = plt.subplots()
split = np.linspace(min(low, 15) - 1, max(high, 22) + 1, 200)
axes.plot(split, total_time(split), color=plots.COLORS["unused"])
axes.axvspan(
    low,
    high,
    color=plots.COLORS["band"],
    alpha=0.3,
    label=f"BRUE, band of {band:g} min",
)
reach = np.linspace(15, 20, 50)
axes.plot(reach, total_time(reach), lw=3, label="SUE, any θ")
point = on_road_1(theta)
axes.plot(
    point,
    total_time(point),
    "o",
    ms=9,
    color="C0",
    mfc="white",
    label=f"SUE, θ = {theta:g}",
)
axes.plot(20, 900, "s", color=plots.COLORS["ue"], label="user equilibrium")
axes.plot(
    high,
    worst.total_time,
    "^",
    ms=9,
    color=plots.COLORS["worst"],
    label="worst BRUE",
)
axes.set(xlabel="Flow on road 1", ylabel="Total time (min)")
axes.legend(loc="upper left", frameon=True)
book.figure(
    figure,
    "The two accounts on two roads. Logit's errors move the flow toward an "
    "even split. Indifference allows a move either way.",
    "A parabola of total time against flow, with a marked arc for logit and a "
    "shaded range for bounded rationality.",
    name="two-accounts",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    f"In {book.ref('two-accounts')}, logit with $\\theta = {theta:g}$ puts "
    f"{point:.1f} drivers on road 1, for a total of {total_time(point):.1f} "
    "minutes. That *beats* the 900 of perfect drivers, since on these roads "
    f"the errors happen to lean toward the optimum. A band of {band:g} minutes "
    f"allows anything from {low:g} to {high:g} drivers there, and a total as "
    f"high as {worst.total_time:.1f}."
)

# %% [markdown]
# | | Logit equilibrium | Bounded rationality |
# | --- | --- | --- |
# | Why take a slower path? | It seemed the quickest | The saving is not worth a change |
# | Parameter | $\theta$ | the band $\bar\varepsilon$ |
# | Perfect drivers | $\theta \to \infty$ | a zero band |
# | A very slow path carries | a little | nothing |
# | Of two paths, the slower carries | less | less or more |
# | Prediction | one flow | a set of flows |
# | After a road closes and reopens | the same flow returns | another may remain |
# | Mathematics | one convex program | best and worst cases, not convex |
#
# Which is nearer the truth is a question for data, and real drivers may well do both. For a planner, the
# difference is that logit gives a forecast, while bounded rationality gives a range to guard against.
#
# ## Summary
#
# - Independent Gumbel errors in perceived time give the logit model, with shares in proportion to
#   $e^{-\theta c}$.
# - The logsum is the mean perceived time of the chosen path. It is a soft minimum, whose slopes are the
#   shares.
# - Dial's loading finds the logit flows and logsums over efficient paths, in two passes from each origin.
# - A stochastic equilibrium is a flow that its own times reproduce. It minimises Beckmann's function less a
#   multiple of the entropy, is unique once the allowed paths are fixed, and tends to the user equilibrium as
#   $\theta$ grows.
# - Logit gives too much traffic to paths that overlap. Path sizes and probit correct that, at the cost of
#   listing paths or of simulation.
# - Bounded rationality explains slower paths by indifference, and predicts a set of flows.
#
# ## Further reading
#
# - [Train (2009)](../book/bibliography.md#train2009) derives logit in Chapter 3, its nested forms in Chapter
#   4 and probit in Chapter 5.
# - [Sheffi (1985)](../book/bibliography.md#sheffi1985) covers stochastic loading in Chapter 11, and the
#   equilibrium for any distribution of errors in Chapter 12.
# - [Daganzo and Sheffi (1977)](../book/bibliography.md#daganzo1977) define stochastic user equilibrium, and
#   argue for probit.
# - [Prashker and Bekhor (2004)](../book/bibliography.md#prashker2004) compare the corrections for overlap.
# - [Di and Liu (2016)](../book/bibliography.md#di2016) review boundedly rational route choice.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 8.1: Three paths (by hand)

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    f"Three separate paths take 20, 22 and 30 minutes. With $\\theta = {theta:g}$, "
    "find the share of the quickest, and the logsum. Then the slowest is closed. "
    "By how much does the logsum rise?"
)

# %% tags=["answer"]
quickest_share, three_logsum, rise = None, None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
three = np.array([20, 22, 30])
book.check(
    [quickest_share, three_logsum, rise],
    [
        logit(three, theta)[0],
        logsum(three, theta),
        logsum(three[:2], theta) - logsum(three, theta),
    ],
    hint=[
        "Only differences in time matter.",
        "Take 20 off every time first, and add it back to the logsum.",
        "Find the logsum of the other two.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Let $K = 1 + e^{-2\theta} + e^{-10\theta}$. The quickest path gets $1/K$, and the logsum is
# $20 - (\ln K)/\theta$. Closing a path with the share $P$ multiplies $K$ by $1 - P$, so the logsum rises by
# $-\ln(1 - P)/\theta$. At $\theta = 0.2$ the answers are 0.5538, 17.05 and 0.3895. The closure lowers the
# mean true time, and yet drivers feel worse off.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
K = 1 + np.exp(-2 * theta) + np.exp(-10 * theta)
quickest_share, three_logsum = 1 / K, 20 - np.log(K) / theta
rise = -np.log(1 - np.exp(-10 * theta) / K) / theta

# %% [markdown] tags=["exercise"]
# ### Exercise 8.2: Dial's loading again (by hand)

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    f"Load the 70 drivers of {book.ref('dial')} with $\\theta = {theta:g}$. Give "
    "the weight of node 4, and the flow on link 2–3."
)

# %% tags=["answer"]
last_weight, crossing_flow = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
shares = logit(np.array([5, 6, 7]), theta)
book.check(
    [last_weight, crossing_flow],
    [
        1 / shares[0],
        dial(diamond, efficient_links(diamond, minutes), minutes, theta)[2],
    ],
    hint=[
        "A link that wastes m minutes has likelihood exp(-theta * m).",
        "Go backward from node 4, dividing by the contributions.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Write $x = e^{-\theta}$. Links 1–3 and 2–4 have likelihoods $x$ and $x^2$. The weights are 1, 1, $1 + x$ and
# $1 + x + x^2$. Link 3–4 takes a share $(1 + x)/(1 + x + x^2)$ of the 70, and link 2–3 brings a share
# $1/(1 + x)$ of those. So it carries $70/(1 + x + x^2)$. At $\theta = 0.2$ the weight is 2.489 and the flow
# 28.12.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
last_weight = 1 + np.exp(-theta) + np.exp(-2 * theta)
crossing_flow = 70 / last_weight

# %% [markdown] tags=["exercise"]
# ### Exercise 8.3: Sizes on the diamond (by hand)
# The same network has three efficient paths: 1–2–3–4, 1–3–4 and 1–2–4. Find their sizes, with times for
# lengths. With $\theta = \ln 2$, how many of the 70 drivers does path-size logit put on link 2–3, where logit
# put 40?

# %% tags=["answer"]
three_sizes, sized_flow = [None, None, None], None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
ways = np.array([[1, 0, 1, 0, 1, 0], [0, 1, 0, 0, 1, 0], [1, 0, 0, 1, 0, 0]])
sized = path_sizes(ways, minutes) * logit(ways @ minutes, np.log(2))
book.check(
    [three_sizes, sized_flow],
    [path_sizes(ways, minutes), 70 * sized[0] / sized.sum()],
    hint=[
        "Links 1–2 and 3–4 are each shared by two paths.",
        "Multiply each path's logit weight by its size.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The sizes are $(1 + 1 + 1)/5$, $(4 + 1)/6$ and $(1 + 5)/7$. Multiply by logit's 4 : 2 : 1, to get 2.400,
# 1.667 and 0.857. Only the first path uses link 2–3, so that carries $70 \times 2.4/4.924 = 34.12$. The
# quickest path loses most, since it overlaps both of the others.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
three_sizes = [3 / 5, 5 / 6, 6 / 7]
sized_flow = 70 * 2.4 / (2.4 + 5 / 3 + 6 / 7)

# %% [markdown] tags=["exercise"]
# ### Exercise 8.4: Just ignorant enough (by hand)
# For which $\theta$ is the stochastic equilibrium of the two roads their system optimum, $v_1 = 17.5$?

# %% tags=["answer"]
ideal_theta = None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    ideal_theta,
    brentq(lambda each: on_road_1(each) - 17.5, 0.001, 1),
    hint="Put 17.5 into the equation for the two roads, and solve for theta.",
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The equation becomes $\ln(17.5/12.5) = 5\theta$, so $\theta = 0.06729$. Better information than that makes
# these drivers slower on average.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
ideal_theta = np.log(17.5 / 12.5) / 5

# %% [markdown] tags=["exercise"]
# ### Exercise 8.5: Who gains from a slower path? (proof)
# Prove that $\partial P_p / \partial c_r = \theta P_p P_r$ for $r \ne p$, and $-\theta P_p (1 - P_p)$ for
# $r = p$. Deduce that the logsum is a concave function of the times. What is unrealistic about the first
# formula?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# We have $\ln P_p = \theta\,(S - c_p)$, and $\partial S/\partial c_r = P_r$. Differentiating gives both
# formulas. They are the entries of the logsum's Hessian. For any vector $\mathbf x$, its quadratic form is
# $-\theta\,[\sum_p P_p x_p^2 - (\sum_p P_p x_p)^2]$. The bracket is a variance, so the form is at most zero.
# The first formula says that when a path slows, all the others grow by the same *percentage*. In reality its
# near twins would gain most.

# %% [markdown] tags=["exercise"]
# ### Exercise 8.6: An objective with no paths (proof)
# Fisk's program needs path flows. Let $S_w$ be a pair's logsum at the times $\mathbf t(\mathbf v)$, and let
# $\mathbf y$ be the logit loading at those times. Consider this function of any link flows, with no
# constraints:
#
# $$ T(\mathbf v) - Z(\mathbf v) - \sum_w q_w S_w. $$
#
# Prove that its slope in $v_a$ is $t'_a\,(v_a - y_a)$. What follows for our algorithm, if all $t'_a > 0$?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The slope of $T - Z$ is $(t_a + v_a t'_a) - t_a$. By Theorem 8.2, that of $q_w S_w$ is $t'_a$ times the flow
# $q_w P_p$ of the pair's paths through $a$. Adding over the pairs gives $t'_a y_a$. So the gradient is zero
# exactly at the SUE. Along the algorithm's direction $\mathbf y - \mathbf v$, the slope is
# $-\sum_a t'_a\,(y_a - v_a)^2$, which is below zero. Each short enough step therefore lowers a function that
# Dial's weights let us compute. Chapter 12 of [Sheffi (1985)](../book/bibliography.md#sheffi1985) builds on
# it.

# %% [markdown] tags=["exercise"]
# ### Exercise 8.7: Tolls for logit drivers (proof)
# Let path flows minimise (8.8) with the total time $T$ in place of $Z$. Prove that they are the SUE under
# [marginal-cost tolls](pricing.py) set at those flows. On the two roads, is that flow the system optimum,
# $v_1 = 17.5$?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The KKT conditions make $f^w_p$ proportional to $e^{-\theta m_p}$, where $m_p$ is the path's marginal time.
# Under the tolls, that is its generalised cost, so (8.6) holds. On the two roads,
# $\ln(v_1/v_2) = \theta\,(70 - 4v_1)$, whose root lies between 15 and 17.5. So the tolls do not minimise the
# true time. By Theorem 8.2 they minimise the *perceived* time, which is the right aim if the errors are
# tastes.

# %% [markdown] tags=["exercise"]
# ### Exercise 8.8: Probit and the traffic island (coding)
# Road 1 takes 20 minutes. Road 2 is a link of $20 - m$ minutes, followed by a choice of two links of $m$
# minutes each. Each driver perceives each *link* with an independent normal error, whose variance equals the
# link's time. Simulate 200,000 drivers to find road 1's share. Try $m = 0.1$ and $m = 20$.


# %% tags=["answer"]
def probit_share(m):
    return None  # of road 1


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
# The chance that two normal variables of a given correlation are both positive.
book.check(
    probit_share,
    lambda m: 1 / 4 + np.arcsin(1 - m / 40) / (2 * np.pi),
    hint="Both paths of road 2 share one draw for their first link.",
    inputs=[0.1, 20],
    tolerance=0.02,
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def probit_share(m):
    times = np.array([20, 20 - m, m, m])
    seen = random.normal(times, np.sqrt(times), (200_000, 4))
    return np.mean(seen[:, 0] < seen[:, 1] + seen[:, 2:].min(axis=1))


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
book.text(
    f"Road 1 gets {probit_share(0.1):.0%} when the split is a mere island, and "
    f"{probit_share(20):.0%} when there are three separate roads. Logit gives "
    "it a third in both cases."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 8.9: Every path, cycles and all (coding)
# [Akamatsu (1996)](../book/bibliography.md#akamatsu1996) does without efficient links. Let the matrix $M$
# hold $e^{-\theta t_{ij}}$ for each link, and zero elsewhere. Then $M^k$ adds up $e^{-\theta c}$ over all
# walks of $k$ links, and $(I - M)^{-1}$ over all walks. Write a function for the logsum from node 1 to node 4
# of `diamond`, over all walks. Compare it with Dial's at $\theta = 1$ and at $\theta = 0.05$.


# %% tags=["answer"]
def logsum_of_walks(theta):
    return None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
# Four paths, each of which may go round the loop of 2 minutes any number of times.
book.check(
    logsum_of_walks,
    lambda t: logsum([5, 6, 7, 10], t) + np.log(1 - np.exp(-2 * t)) / t,
    hint="Use the entry of the inverse in the first row and the last column.",
    inputs=[1, 0.3, 0.05],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def logsum_of_walks(theta):
    M = np.zeros((4, 4))
    M[diamond.network.tail, diamond.network.head] = np.exp(-theta * minutes)
    return -np.log(np.linalg.inv(np.eye(4) - M)[0, 3]) / theta


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
book.text(
    f"At $\\theta = 1$ it is {logsum_of_walks(1):.2f}, near Dial's "
    f"{logsum([5, 6, 7], 1):.2f}. At 0.05 it is {logsum_of_walks(0.05):.1f}, "
    f"against {logsum([5, 6, 7], 0.05):.1f}. Each lap of the loop 2–3–2 counts "
    "as another choice, and drivers go round and round. On a network with many "
    "loops, the sum can be infinite. In return, the set of paths no longer "
    "depends on the times."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 8.10: Telling the accounts apart (open)
# A survey of the two roads finds 22 drivers on road 1, day after day. Can logit explain that? Can bounded
# rationality? What else might?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Road 1 then takes 32 minutes and road 2 takes 28. Logit never gives the slower road the larger share, so no
# positive $\theta$ fits. Any band of 4 minutes or more does. But so would a logit model in which drivers like
# road 1 for some reason besides time. To tell those apart, disturb the traffic, and see whether it comes back
# to 22. A liking would bring it back, and indifference need not.

# %% [markdown] tags=["signpost"]
# #### End of the chapter
