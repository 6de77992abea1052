# ---
# jupyter:
#   bevlib:
#     seconds: 6
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A primer on optimisation
#
# **How can we be sure that no other choice is better, without trying them all?**
#
# Most models in this book ask for the least or the greatest value of something. This chapter gives the four
# tools that they use. *Convexity* says when it is enough to try small changes. The *KKT conditions* test
# whether a point is optimal. *Duality* says how far from optimal a point can be. *Pyomo* hands a model to a
# solver. If you know all four, go on to [equilibrium](equilibrium.py).
#
# You need partial derivatives, a little matrix algebra, and the marginal times and node labels of [the last
# chapter](networks.py).

# %% [markdown] tags=["signpost"]
# *Choose Run All Cells from the Run menu, and again after you change a parameter. The figures, and
# the sentences with numbers in them, come from the run.*

# %% tags=["parameters"]
drivers = 30.0  # demand on the two roads [1, 100]
solver = "auto"  # "auto", "gurobi" or "open"
case = "sioux-falls-congested"  # a bundled name, or your own case
quick = False

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy.optimize import brentq, linprog
from scipy.sparse import csr_array

import bevlib
from bevlib import book, plots
from bevlib.solvers import solve_model

book.start()

# %% [markdown]
# ## A problem with two roads
#
# Two roads join the same two towns. Road 1 takes $10 + v_1$ minutes when its flow is $v_1$, and road 2 takes
# $20 + v_2$. A dispatcher has $q$ vehicles to send, and wants their total time to be least:
#
# $$
# \begin{aligned}
# \min \;\; & T = (10 + v_1)\,v_1 \\
# & \qquad {} + (20 + v_2)\,v_2 \\
# \text{s.t.} \;\; & v_1 + v_2 = q, \\
# & v_1 \ge 0, \quad v_2 \ge 0.
# \end{aligned}
# \tag{2.1}
# $$
#
# This is a *mathematical program*. It has *variables*, $v_1$ and $v_2$; an *objective*, $T$; and
# *constraints*, after "s.t.", for "subject to". A point that meets the constraints is *feasible*. A
# constraint such as $v_2 \ge 0$ is
# *active*, or binding, at a point where it holds with equality. The objective's *gradient*, $\nabla T$, is
# the vector of its partial derivatives, and points the way in which it rises fastest.


# %%
def total_time(first, second):
    return (10 + first) * first + (20 + second) * second


def marginal_times(first, second):
    """The gradient of the total time."""
    return np.array([10 + 2 * first, 20 + 2 * second])


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, panels = plt.subplots(1, 2, figsize=(6.8, 3.5))
for panel, best in zip(panels, [(17.5, 12.5), (4, 0)], strict=True):
    size = sum(best)
    grid = np.meshgrid(*[np.linspace(-0.25 * size, 1.3 * size, 80)] * 2)
    levels = total_time(*best) * np.array([0.25, 0.6, 1, 1.5, 2.1])
    panel.contour(*grid, total_time(*grid), levels, colors="#AAAAAA")
    panel.plot([0, size], [size, 0], linewidth=3, label="feasible")
    panel.plot(*best, "o", color=plots.COLORS["so"], ms=9, label="optimum")
    rise = marginal_times(*best)
    tip = best + 0.3 * size * rise / np.linalg.norm(rise)
    arrow = {"arrowstyle": "->", "color": plots.COLORS["worst"], "lw": 2}
    panel.annotate("", tip, best, arrowprops=arrow)
    panel.set(xlabel="Flow on road 1", title=f"q = {size:g}", aspect="equal")
    panel.grid(False)
panels[0].set(ylabel="Flow on road 2")
panels[0].legend(loc="upper right", frameon=True)
book.figure(
    figure,
    "Grey curves join points of equal total time, and the arrow is the "
    "gradient, which points uphill. Left: at the optimum a curve just "
    "touches the feasible line. Right: the total would go on falling along "
    "the line, but the line ends.",
    "Two contour plots, each crossed by a feasible line segment. The optimum "
    "is inside the segment on the left, and at its end on the right.",
    name="contours",
)

# %% [markdown]
# ### By hand
#
# One more vehicle on road 1 adds $\partial T / \partial v_1 = 10 + 2v_1$ to the total. On road 2 it adds
# $20 + 2v_2$. These are the marginal times. If they differ, moving a vehicle from the road with the higher
# marginal time to the other lowers the total. So at the optimum either they are equal, or the road with the
# higher one has no vehicle left to move.
#
# **With $q = 30$,** try making them equal. Then $10 + 2v_1 = 20 + 2(30 - v_1)$, so $v_1 = 17.5$ and
# $v_2 = 12.5$. Both marginal times are 45, and the total is 887.5 minutes.
#
# **With $q = 4$,** the same equation gives $v_2 = -0.5$, which is not feasible. So try $v_2 = 0$ and
# $v_1 = 4$. The marginal times are 18 and 20. Road 2's is the higher, and road 2 is empty, so no move helps.
#
# We have shown that no *small* move helps, which makes each answer a *local minimum*. Could a large one
# help? If not, the answer is a *global minimum*.
#
# ## Convexity
#
# A set is *convex* if it holds the whole line segment between any two of its points. Linear equations and
# inequalities always define a convex set. A function $F$ is *convex* if the chord between any two points of
# its graph lies on or above the graph. It is *strictly convex* if the chord lies strictly above, except at
# its ends.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, (bowl, hills) = plt.subplots(1, 2, figsize=(6.8, 2.6))
across = np.linspace(-1.5, 1.5, 200)
bowl.plot(across, across**2, linewidth=2)
bowl.plot([-1.2, 0.9], [1.44, 0.81], "o--", label="a chord")
bowl.plot(across[90:], across[90:] - 0.25, ":", lw=2, label="a tangent")
bowl.legend(loc="upper center")
height = (across**2 - 1) ** 2 + 0.3 * across
hills.plot(across, height, linewidth=2)
for side, kind in ((across < 0, "global"), (across > 0, "local")):
    lowest = across[side][height[side].argmin()], height[side].min()
    hills.plot(*lowest, "o", color=plots.COLORS["ink"])
    hills.text(lowest[0], lowest[1] - 0.35, f"{kind} minimum", ha="center")
hills.set(ylim=(-0.9, 2), xlim=(-1.8, 1.8))
for panel, title in ((bowl, "Convex"), (hills, "Not convex")):
    panel.set(title=title, xticks=[], yticks=[])
book.figure(
    figure,
    "A convex function lies below its chords and above its tangents. One "
    "that is not convex can have a local minimum that is not the lowest.",
    "A bowl-shaped curve with a chord and a tangent, beside a curve with two "
    "dips of different depths.",
    name="convexity",
)

# %% [markdown]
# In symbols, $F$ is convex if for all points $\mathbf x$ and $\mathbf z$, and every $\gamma$ between 0 and
# 1,
#
# $$
# \begin{aligned}
# & F\bigl(\mathbf x + \gamma\,(\mathbf z - \mathbf x)\bigr) \\
# & \quad \le F(\mathbf x) + \gamma\,\bigl(F(\mathbf z) - F(\mathbf x)\bigr).
# \end{aligned}
# \tag{2.2}
# $$
#
# It follows at once that a sum of convex functions is convex, and that a convex function of linear
# expressions is convex. A function of one variable is convex if its slope never falls, and strictly so if
# its slope always rises. We take $F$ to have a continuous gradient from here on. The property that we shall
# use most is this.
#
# > **Theorem 2.1 (Tangents lie below).** If $F$ is convex, then for all $\mathbf x$ and $\mathbf z$,
# >
# > $$ F(\mathbf z) \ge F(\mathbf x) + \nabla F(\mathbf x) \cdot (\mathbf z - \mathbf x). \tag{2.3} $$
#
# *Proof.* In (2.2), subtract $F(\mathbf x)$ from both sides and divide by $\gamma$. The right side is
# $F(\mathbf z) - F(\mathbf x)$. As $\gamma$ falls to zero, the left side tends to the slope of $F$ toward
# $\mathbf z$, which is $\nabla F(\mathbf x) \cdot (\mathbf z - \mathbf x)$. ∎
#
# ### The Hessian
#
# With several variables it is not enough to look at one at a time. Both functions below are upward parabolas
# in $x$ for each fixed $y$, and in $y$ for each fixed $x$. Only one is convex.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, panels = plt.subplots(1, 2, figsize=(6.4, 3.3), sharey=True)
x, y = np.meshgrid(*[np.linspace(-1, 1, 81)] * 2)
titles = {1: "$x^2 + xy + y^2$", 4: "$x^2 + 4xy + y^2$"}
for panel, (mixed, title) in zip(panels, titles.items(), strict=True):
    lines = panel.contour(
        x,
        y,
        x**2 + mixed * x * y + y**2,
        [-1, -0.25, 0.25, 1, 2],
        colors="#777777",
        linewidths=1,
    )
    panel.clabel(lines, fmt="%g", fontsize=8)
    panel.plot([-1, 1], [1, -1], color=plots.COLORS["worst"])
    panel.set(title=title, xlabel="$x$", aspect="equal", yticks=[-1, 0, 1])
    panel.grid(False)
panels[0].set(ylabel="$y$")
book.figure(
    figure,
    "Contours of a bowl and of a saddle. Along the straight line, the first "
    "function curves up from the centre and the second curves down.",
    "Ellipses on the left and hyperbolas on the right, each crossed by a "
    "diagonal line.",
    name="saddle",
)

# %% [markdown]
# On the line $y = -x$, the function $x^2 + 4xy + y^2$ equals $-2x^2$, which lies above its chords. A test of
# convexity must look in every direction. The *Hessian* $\nabla^2 F$ is the symmetric matrix of second
# derivatives $\partial^2 F / \partial x_i \partial x_j$, and the curvature of $F$ in a direction $\mathbf d$
# is $\mathbf d \cdot \nabla^2 F \, \mathbf d$. A matrix is *positive semidefinite* if this product is never
# negative, and *positive definite* if it is positive for every $\mathbf d \ne 0$.
#
# > **Theorem 2.2 (The Hessian test).** A function with continuous second derivatives is convex if and
# > only if its Hessian is positive semidefinite everywhere. If the Hessian is positive definite everywhere,
# > the function is strictly convex.
#
# *Proof.* Definition (2.2) concerns one line at a time, so $F$ is convex just when
# $\phi(\gamma) = F(\mathbf x + \gamma \mathbf d)$ is convex for every $\mathbf x$ and $\mathbf d$. By the
# chain rule, $\phi'' = \mathbf d \cdot \nabla^2 F \, \mathbf d$. The slope of $\phi$ never falls just when
# this is never negative, and it always rises if this is positive. ∎
#
# A symmetric matrix is positive semidefinite when none of its eigenvalues is negative, and positive definite
# when all are positive. For two variables, the latter needs a positive diagonal and a positive determinant.
# The bowl, the saddle and our $T$ have the Hessians
#
# $$
# \begin{pmatrix} 2 & 1 \\ 1 & 2 \end{pmatrix}, \;
# \begin{pmatrix} 2 & 4 \\ 4 & 2 \end{pmatrix}, \;
# \begin{pmatrix} 2 & 0 \\ 0 & 2 \end{pmatrix},
# \tag{2.4}
# $$
#
# with determinants 3, $-12$ and 4. So $T$ is strictly convex. Its Hessian is diagonal because $T$ is
# *separable*: a sum of terms with one variable each. For such a function it is enough to look at one
# variable at a time.


# %%
def curvatures(gradient, point, step=1e-5):
    """The Hessian's eigenvalues, from small changes in the gradient."""
    hessian = [
        (gradient(*(point + nudge)) - gradient(*point)) / step
        for nudge in step * np.eye(len(point))
    ]
    return np.linalg.eigvalsh(hessian)


def saddle_gradient(x, y):
    return np.array([2 * x + 4 * y, 4 * x + 2 * y])


assert np.allclose(curvatures(marginal_times, [20, 10]), [2, 2])
assert np.allclose(curvatures(saddle_gradient, [1, 1]), [-2, 6])

# %% [markdown]
# ### Convex programs
#
# A *convex program* minimises a convex function over a convex set. It has a minimum if the set is closed,
# bounded and not empty, as any continuous function does. What convexity adds is that small moves tell the
# whole story.
#
# > **Theorem 2.3 (The minimum principle).** In a convex program, a feasible $\mathbf x$ is a global
# > minimum if and only if, for every feasible $\mathbf z$,
# >
# > $$ \nabla F(\mathbf x) \cdot (\mathbf z - \mathbf x) \ge 0. \tag{2.5} $$
# >
# > Every local minimum is global. If $F$ is strictly convex, there is at most one.
#
# *Proof.* Let $\mathbf x$ be a local minimum. A small step toward $\mathbf z$ is feasible, since the set is
# convex, so the slope in that direction cannot be negative. That is (2.5). And (2.5) with (2.3) gives
# $F(\mathbf z) \ge F(\mathbf x)$, so $\mathbf x$ is a global minimum. If a strictly convex $F$ had two, the
# point halfway between them would be lower than both. ∎
#
# ## The KKT conditions
#
# Condition (2.5) must be tested against every feasible point. The Karush–Kuhn–Tucker conditions say the
# same in a finite list of equations. Take a program with linear constraints,
#
# $$
# \begin{aligned}
# \min \;\; & F(\mathbf x) \\
# \text{s.t.} \;\; & \mathbf a_i \cdot \mathbf x = b_i && (\lambda_i), \\
# & \mathbf g_j \cdot \mathbf x \ge h_j && (\mu_j).
# \end{aligned}
# \tag{2.6}
# $$
#
# Each constraint gets a number, its *Lagrange multiplier* or *dual variable*, shown in brackets. The KKT
# conditions are these four.
#
# 1. **Feasibility.** $\mathbf x$ meets the constraints.
# 2. **Stationarity.** $\nabla F(\mathbf x) = \sum_i \lambda_i \mathbf a_i + \sum_j \mu_j \mathbf g_j$. Think
#    of a ball that has rolled downhill against some walls: the walls' pushes exactly balance the slope.
# 3. **Signs.** $\mu_j \ge 0$. A wall can push, but not pull. The $\lambda_i$ may have either sign.
# 4. **Complementary slackness.** $\mu_j \, (\mathbf g_j \cdot \mathbf x - h_j) = 0$. A wall pushes only if
#    the ball touches it.
#
# For the two roads, give $v_1 + v_2 = q$ the multiplier $\lambda$, and $v_a \ge 0$ the multiplier $\mu_a$.
# Besides feasibility, the conditions are
#
# $$
# \begin{aligned}
# & 10 + 2v_1 = \lambda + \mu_1, \\
# & 20 + 2v_2 = \lambda + \mu_2, \\
# & \mu_a \ge 0, \quad \mu_a v_a = 0.
# \end{aligned}
# \tag{2.7}
# $$
#
# In words: every road in use has the same marginal time $\lambda$, and an empty road's is higher by $\mu_a$.
# That is the rule that we found by hand. At $q = 30$ we have $\lambda = 45$ and $\mu_1 = \mu_2 = 0$. At
# $q = 4$ we have $\lambda = 18$, $\mu_1 = 0$ and $\mu_2 = 2$.
#
# A pair of conditions of the form "both are at least zero, and one of them is zero" is called
# *complementarity*, and is often written $0 \le v_a \perp \mu_a \ge 0$. It will describe drivers' choices
# throughout the book.
#
# > **Theorem 2.4 (Karush, Kuhn and Tucker).** Every local minimum of (2.6) has multipliers that
# > meet the four conditions. If $F$ is convex, any point that has such multipliers is a global minimum.
#
# *Proof.* Take the second claim first. For a feasible $\mathbf z$, stationarity writes
# $\nabla F(\mathbf x) \cdot (\mathbf z - \mathbf x)$ as a sum with one term for each constraint. An
# equation's term is $\lambda_i\,(b_i - b_i) = 0$. An inequality's is
# $\mu_j\,(\mathbf g_j \cdot \mathbf z - h_j)$, by complementary slackness, and that is not negative. So
# (2.5) holds.
#
# We prove the first claim for the constraints that matter most in this book: the variables are not negative,
# and fall into groups that each have a fixed sum. In one group, let $\lambda$ be the least of the
# derivatives $\partial F / \partial x_j$, and put $\mu_j = \partial F / \partial x_j - \lambda$.
# Stationarity and the signs then hold by construction. If some $x_j$ and its $\mu_j$ were both positive,
# moving a little from $x_j$ to the variable with the least derivative would lower $F$ at the rate $\mu_j$.
# At a local minimum that cannot be. ∎
#
# For other linear constraints, the first claim follows from *Farkas's lemma*: if no direction that the walls
# allow leads downhill, then the gradient is a combination of the walls' pushes. With curved constraints,
# their gradients take the place of $\mathbf a_i$ and $\mathbf g_j$, and a further assumption is needed,
# called a *constraint qualification*. The least $x$ with $-x^2 \ge 0$ is 0, for example, but that
# constraint's gradient is zero there, so it cannot push.
#
# ## Duality
#
# Any feasible point shows that the minimum is *at most* its value. Splitting 30 vehicles evenly gives 900
# minutes, so the least total is no more. How could we show that it is *at least* some number, without
# finding it?
#
# Replace the rule $v_1 + v_2 = 30$ by a price. The dispatcher may send as many vehicles as she likes, but
# pays $\lambda$ minutes for each one short of 30, and earns as much for each one over. She minimises
#
# $$ T + \lambda\,(30 - v_1 - v_2). \tag{2.8} $$
#
# Every plan that was feasible is still open to her, at the same cost as before. So her least cost,
# $D(\lambda)$, cannot exceed the least total. And her problem is easier, because nothing ties the roads
# together any more. She fills each until its marginal time reaches $\lambda$. For $\lambda \ge 20$ that
# gives $v_1 = (\lambda - 10)/2$ and $v_2 = (\lambda - 20)/2$, and
#
# $$
# \begin{aligned}
# D(\lambda) = 30\lambda &- \tfrac14 (\lambda - 10)^2 \\
# &- \tfrac14 (\lambda - 20)^2.
# \end{aligned}
# \tag{2.9}
# $$
#
# At $\lambda = 30$ she sends only 15 vehicles, and $D = 775$. At $\lambda = 40$ she sends 25, and $D = 875$:
# the least total lies between 875 and 900. At $\lambda = 45$ she sends exactly 30 of her own accord, and
# $D = 887.5$.


# %%
def dual(price, demand):
    """The least of the total time plus the charge for unserved demand."""
    flow = np.maximum(price - np.array([10, 20]), 0) / 2
    return total_time(*flow) + price * (demand - flow.sum())


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
assert np.allclose([dual(at, 30) for at in (30, 40, 45)], [775, 875, 887.5])
figure, (left, right) = plt.subplots(1, 2, figsize=(6.8, 3.0), sharey=True)
splits, prices = np.linspace(5, 30, 101), np.linspace(27, 63, 101)
totals, bounds = total_time(splits, 30 - splits), [dual(p, 30) for p in prices]
assert max(bounds) <= totals.min() + 1e-9
left.plot(splits, totals, lw=2)
right.plot(prices, bounds, lw=2, color=plots.COLORS["bound"])
for panel, best in ((left, 17.5), (right, 45)):
    panel.axhline(887.5, color=plots.COLORS["ink"], ls=":")
    panel.plot(best, 887.5, "o", color=plots.COLORS["so"], ms=8)
left.set(xlabel="Flow on road 1", ylabel="Minutes", title="Total time $T$")
right.set(xlabel="Price λ (min)", title="Dual function $D$")
book.figure(
    figure,
    "Every feasible split lies on or above the dotted line, and every price "
    "gives a bound on or below it. The best of each touches it.",
    "A valley on the left and a hill on the right. The bottom of the valley "
    "is level with the top of the hill.",
    name="duality",
)

# %% [markdown]
# The same can be done for any program of the form (2.6). Its *Lagrangian* is the objective with every
# constraint priced:
#
# $$
# \begin{aligned}
# \mathcal L = F(\mathbf x) &+ \textstyle\sum_i \lambda_i\,(b_i - \mathbf a_i \cdot \mathbf x) \\
# &+ \textstyle\sum_j \mu_j\,(h_j - \mathbf g_j \cdot \mathbf x).
# \end{aligned}
# \tag{2.10}
# $$
#
# The *dual function* $D(\boldsymbol\lambda, \boldsymbol\mu)$ is the least value of $\mathcal L$ over
# $\mathbf x$, and may be $-\infty$. Simple constraints may be kept as they are instead of being priced, as
# we kept $v_a \ge 0$. The *dual problem* is to maximise $D$ with $\boldsymbol\mu \ge 0$, and the original is
# then called the *primal*.
#
# > **Theorem 2.5 (Weak and strong duality).** For every feasible $\mathbf x$, every
# > $\boldsymbol\lambda$ and every $\boldsymbol\mu \ge 0$,
# >
# > $$ D(\boldsymbol\lambda, \boldsymbol\mu) \le F(\mathbf x). \tag{2.11} $$
# >
# > If $F$ is convex, the two are equal at a minimum and its KKT multipliers.
#
# *Proof.* At a feasible $\mathbf x$, the first sum in (2.10) is zero and the second is not positive.
# So $D \le \mathcal L \le F(\mathbf x)$. Now take a minimum and its multipliers. Stationarity says that the
# gradient of $\mathcal L$ is zero there. Since $\mathcal L$ is convex in $\mathbf x$, that point minimises
# it, so $D = \mathcal L$. Complementary slackness makes the second sum zero, so $\mathcal L = F$. Keeping a
# constraint instead of pricing it cannot lower $D$, so the equality holds then too. ∎
#
# The difference $F - D$ is the *duality gap*. It bounds the error of a feasible point, though we do not know
# the optimum, and so it tells an algorithm when to stop. The inequality (2.11) needs no convexity at all.
#
# ### A multiplier is a price
#
# > **Theorem 2.6 (Shadow prices).** Let $F$ be convex, and write $F^*(\mathbf b)$ for the least value
# > of (2.6) when its equations have the right sides $\mathbf b$. If $\boldsymbol\lambda$ holds their
# > multipliers at $\mathbf b$, then for any other $\mathbf b'$,
# >
# > $$ F^*(\mathbf b') \ge F^*(\mathbf b) + \boldsymbol\lambda \cdot (\mathbf b' - \mathbf b). \tag{2.12} $$
# >
# > So wherever $F^*$ has a gradient, that gradient is $\boldsymbol\lambda$.
#
# *Proof.* Changing $\mathbf b$ to $\mathbf b'$ adds the constant
# $\boldsymbol\lambda \cdot (\mathbf b' - \mathbf b)$ to $\mathcal L$, and so to $D$. By strong duality, $D$
# was $F^*(\mathbf b)$ before. By weak duality, it is at most $F^*(\mathbf b')$ after. A plane that touches a
# smooth function from below is its tangent. ∎
#
# The same holds for $\boldsymbol\mu$ and $\mathbf h$, and so a multiplier is called a *shadow price*. At
# $q = 30$, a little more demand raises the least total by 45 minutes a vehicle. At $q = 4$, forcing a little
# flow onto road 2 costs 2 minutes a vehicle. A solver that reports multipliers thus says which constraints
# are worth relaxing.
#
# ### Labels are multipliers
#
# A *linear program* has a linear objective too. We have met one: at fixed link times, the cheapest way to
# serve one origin's demand is to minimise $\mathbf t \cdot \mathbf x$ subject to conservation,
# $E \mathbf x = \mathbf d$, and $\mathbf x \ge 0$. Give each node's equation a multiplier $L_j$. The column
# of $E$ for link $a = (i, j)$ has $-1$ at $i$ and $+1$ at $j$, so
#
# $$ \mathcal L = \mathbf L \cdot \mathbf d + \sum_a (L_i + t_a - L_j)\,x_a. \tag{2.13} $$
#
# If any bracket is negative, a large $x_a$ drives $\mathcal L$ to $-\infty$. Otherwise its least value is
# $\mathbf L \cdot \mathbf d$. So the dual problem is
#
# $$
# \begin{aligned}
# \max \;\; & \mathbf L \cdot \mathbf d \\
# \text{s.t.} \;\; & L_j \le L_i + t_a \;\text{ on each link}.
# \end{aligned}
# \tag{2.14}
# $$
#
# Its constraints are [Bellman's conditions](networks.py), and complementary slackness says that flow uses
# only links of zero reduced time. Dijkstra's algorithm solves both problems at once: its tree is the primal
# solution, and its labels are the dual. For a picture, make the network out of string, with each link as
# long as its time. Hold the origin and pull a destination as far away as it will go. The quickest path is
# the one that comes taut.
#
# We check this on the roads and trips of `case`, which the folded cell loads as `city`, at the link times of
# its equilibrium. The equations add up to $0 = 0$, so we leave out the origin's, which sets its label to
# zero.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
city = book.roads_only(case)
equilibrium = book.solve(city, "ue")  # refuses a trip that has no path
if not equilibrium.total_time:
    raise bevlib.InputError(
        f"No trip of {city.name!r} takes any time, so there is nothing to "
        "compare. Give its links free-flow times, or a time_per_flow."
    )

# %%
network, trips = city.network, city.demand
origin, size = trips.origin[0], len(network.nodes)
time = equilibrium.links["time"].to_numpy()

links = np.arange(network.link_count)
ones, shape = np.ones(len(links)), (size, len(links))
node_link = csr_array((ones, (network.head, links)), shape)
node_link -= csr_array((ones, (network.tail, links)), shape)
mine = trips.origin == origin
wanted = np.bincount(trips.destination[mine], trips.volume[mine], size)

others = np.flatnonzero(np.arange(size) != origin)
may_leave = network.through[network.tail] | (network.tail == origin)
usable = np.flatnonzero(may_leave & ~network.unbuilt)
primal = linprog(
    time[usable], A_eq=node_link[others][:, usable], b_eq=wanted[others]
)
label = np.insert(primal.eqlin.marginals, origin, 0)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
reduced = (label[network.tail] + time - label[network.head])[usable]
assert reduced.min() > -1e-6 and np.isclose(primal.fun, label @ wanted)
pairs = equilibrium.pairs[equilibrium.pairs["origin"] == network.nodes[origin]]
ends = [network.position[node] for node in pairs["destination"]]
assert np.allclose(label[ends], pairs["cheapest"])
book.text(
    f"For the trips from node {book.words(network.nodes[origin])} of "
    f"“{book.words(city.name)}”, the primal's least value is "
    f"{book.words(primal.fun)} minutes, and the dual's greatest is "
    f"{book.words(label @ wanted)}. The solver knows nothing of paths. Yet "
    "at every destination its multiplier is the least time that `bevlib` "
    "found by a shortest-path search."
)

# %% [markdown]
# ## The two roads in Pyomo
#
# Pyomo lets us write a program in Python much as we write it on paper. It solves nothing itself, but passes
# the model to a *solver*. A model takes four steps.
#
# 1. Declare the *sets* over which things are indexed.
# 2. Declare the variables, with their bounds.
# 3. Write each constraint as a function that returns an equation or an inequality.
# 4. State the objective. It is minimised unless we say otherwise.

# %%
free_flow_time = {1: 10, 2: 20}


def dispatch_model(demand):
    model = pyo.ConcreteModel()
    model.roads = pyo.Set(initialize=[1, 2])
    model.flow = pyo.Var(model.roads, domain=pyo.NonNegativeReals)

    @model.Constraint()
    def demand_is_served(model):
        return sum(model.flow[road] for road in model.roads) == demand

    @model.Objective()
    def total(model):
        return sum(
            (free_flow_time[road] + model.flow[road]) * model.flow[road]
            for road in model.roads
        )

    return model


# %% [markdown]
# Inside these functions, `model.flow[road]` is a symbol and not yet a number, so `==` builds an equation.
# `bevlib`'s `solve_model` picks a solver for the kind of problem that we name. A `"local"` solve looks for a
# KKT point, which is all that a convex program needs. Afterwards the variables hold the answer. Always look
# at the status first.

# %%
model = dispatch_model(drivers)
solution = solve_model(model, "local")
assert solution.status == "optimal"

flow = np.array([model.flow[road].value for road in model.roads])
price = solution.multipliers[model.demand_is_served]  # lambda
surplus = marginal_times(*flow) - price  # mu, from stationarity

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
assert np.isclose(flow[0], min(drivers, drivers / 2 + 2.5), atol=1e-3)
assert (surplus > -1e-6).all() and np.allclose(surplus * flow, 0, atol=1e-5)
for size, best, multiplier in ((30, 887.5, 45), (4, 56, 18)):
    example = dispatch_model(size)
    found = solve_model(example, "local")
    assert np.isclose(found.objective, best)
    assert np.isclose(found.multipliers[example.demand_is_served], multiplier)

assert np.isclose(dual(price, drivers), solution.objective)
more = solve_model(dispatch_model(drivers + 0.01), "local").objective
rate = (more - solution.objective) / 0.01
assert np.isclose(rate, price, atol=0.02)
book.table(
    pd.DataFrame(
        {"Flow": flow, "Marginal time": marginal_times(*flow), "μ": surplus},
        pd.Index([1, 2], name="Road"),
    ),
    f"The solver's answer for {drivers:g} vehicles.",
    "z.2f",
    name="dispatch",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    f"In each row of {book.ref('dispatch')}, the flow or $\\mu$ is zero, as "
    "complementary slackness requires. The least total is "
    f"{solution.objective:,.1f} minutes, and $\\lambda = {price:.2f}$. To "
    "test that price, we solved again with 0.01 more vehicles. The total "
    f"rose at a rate of {rate:.2f} minutes a vehicle. Such a *finite "
    "difference* is the simplest check on any derivative."
)

# %% [markdown]
# ## When the program is not convex
#
# To ask how *bad* traffic can be is to maximise $T$. Maximising a convex function is
# not a convex program. With 30 vehicles, sending all of them by road 1 gives 1,200 minutes, and moving a few
# to road 2 lowers that. So it is a local maximum, and it meets the KKT conditions. Yet sending all by road 2
# gives 1,500.
#
# A local solver may stop at either, depending on where it starts. A `"global"` solver uses *branch and
# bound*. It splits the feasible set into pieces, works out a bound on the best value in each, and discards
# the pieces whose bound is no better than a point already found. That yields a proof, but the number of
# pieces can grow exponentially with the size of the problem.


# %%
def worst_dispatch(kind, start):
    model = dispatch_model(30)
    model.total.sense = pyo.maximize
    model.flow.setub(30)  # branching needs finite ranges
    model.flow.set_values({1: start, 2: 30 - start})
    return solve_model(model, kind, solver).objective


worst = {
    "local, from 29 on road 1": worst_dispatch("local", 29),
    "local, from 1 on road 1": worst_dispatch("local", 1),
    "global": worst_dispatch("global", 29),
}

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
assert np.isclose(worst["global"], total_time(0, 30))
book.table(
    pd.DataFrame({"Solve": list(worst), "Total (min)": list(worst.values())}),
    "Three attempts to maximise the total time of 30 vehicles.",
    ",.0f",
    name="local-and-global",
)

# %% [markdown]
# This is why the book calls an answer *optimal* only when there is a proof. Otherwise it says *best found*,
# and gives a bound on how much better the optimum could be.
#
# Whole numbers also break convexity, since half a road is not feasible. A *binary* variable, which is 0 or
# 1, can switch a constraint on and off. Suppose that road 2 is yet to be built, and let $u = 1$ if it is.
# The constraint $v_2 \le M u$ forces $v_2 = 0$ when $u = 0$. When $u = 1$ it does nothing, provided that $M$
# is at least the largest possible flow. This is a *big-M constraint*. Here are the kinds of program that you
# will meet.
#
# | Program | What it has | Kind, for `solve_model` |
# | --- | --- | --- |
# | Linear (LP) | a linear objective and linear constraints | `"linear"` |
# | Mixed-integer linear (MILP) | the same, with some whole variables | `"linear"` |
# | Convex | a convex objective on a convex set | `"local"` |
# | Non-convex | anything else | `"global"` for a proof, if it is small |
#
# ## Summary
#
# - A smooth function is convex when its Hessian is positive semidefinite. It then lies above its tangents.
# - In a convex program, every local minimum is global. A strictly convex objective has at most one.
# - The KKT conditions are feasibility, stationarity, the multipliers' signs and complementary slackness.
#   For a convex objective with linear constraints, they hold exactly at the optima.
# - Pricing the constraints gives a lower bound at any prices. In a convex program with linear constraints,
#   the multipliers make that bound exact.
# - A multiplier is the rate at which the optimal value changes with its constraint's right side. The
#   multipliers of conservation are the shortest-path labels.
# - A Pyomo model is sets, variables, constraints and an objective.
# - Without convexity, a local solver's answer may not be the best, and a proof takes a bound.
#
# ## Further reading
#
# - [Sheffi (1985)](../book/bibliography.md#sheffi1985), Chapter 2, covers this ground with traffic in mind.
# - [Boyd and Vandenberghe (2004)](../book/bibliography.md#boyd2004) give rules for recognising convex
#   functions in Chapter 3. Chapter 5 is on duality, with its geometry and with curved constraints.
# - [Nocedal and Wright (2006)](../book/bibliography.md#nocedal2006), Chapter 12, prove Farkas's lemma and
#   the KKT theorem in full.
# - [Bynum et al. (2021)](../book/bibliography.md#bynum2021) is the book on Pyomo.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 2.1: Convex or not? (by hand)
# Say whether each function of two variables is `"strictly convex"`, only `"convex"`, or `"neither"`: (a)
# $x^2 + 3xy + 2y^2$; (b) $(x + y)^2$; (c) $x^4 + y^4$; (d) $x \ln x + y \ln y$, for positive $x$ and $y$.

# %% tags=["answer"]
kinds = [None, None, None, None]

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    kinds,
    ["neither", "convex", "strictly convex", "strictly convex"],
    hint=[
        "Find the Hessian's determinant.",
        "Look along the line x + y = 0.",
        "A positive definite Hessian is enough. Is it necessary?",
        "The function is separable.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# (a) Neither. The Hessian has the determinant $2 \times 4 - 3^2 = -1$, and in the direction $(4, -3)$ the
# curvature is $-4$. (b) Convex, as the square of a linear expression, but constant along $(1, -1)$. This is
# how two paths that share a link enter an objective. (c) Strictly convex, since it is separable and the
# slope $4x^3$ always rises. Its Hessian is zero at the origin, so the last part of Theorem 2.2 has no
# converse. (d) Strictly convex: the Hessian is diagonal, with entries $1/x$ and $1/y$.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
kinds = ["neither", "convex", "strictly convex", "strictly convex"]

# %% [markdown] tags=["exercise"]
# ### Exercise 2.2: A third road (by hand)
# Add a third road, which takes 40 minutes at any flow. Write the KKT conditions, and find the three optimal
# flows and $\lambda$ for a demand $q$.

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"Give the numbers for $q = {drivers:g}$.")

# %% tags=["answer"]
three_flows = [None, None, None]
three_price = None  # lambda

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
# Fill the first two roads up to a common marginal time, of at most 40.
level = brentq(
    lambda at: max(at - 10, 0) / 2 + max(at - 20, 0) / 2 - min(drivers, 25),
    0,
    50,
)
filled = [(level - 10) / 2, max(level - 20, 0) / 2]
book.check(
    [three_flows, three_price],
    [[*filled, drivers - sum(filled)], level],
    hint=[
        "Fill each road up to a common marginal time.",
        "Road 3's marginal time is 40 at any flow, so lambda cannot be more.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The new conditions are $40 = \lambda + \mu_3$, $\mu_3 \ge 0$ and $\mu_3 v_3 = 0$. If road 3 is used, then
# $\lambda = 40$, which gives $v_1 = 15$ and $v_2 = 10$, and leaves $v_3 = q - 25$. That is feasible when
# $q \ge 25$: at $q = 30$ the flows are 15, 10 and 5. With less demand, road 3 is empty and the two-road
# answer stands: $v_1 = q/2 + 2.5$, or all of $q$ when $q \le 5$. In every case $\lambda = 10 + 2v_1$.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
third = max(drivers - 25, 0)
first = min(drivers, (drivers - third) / 2 + 2.5)
three_flows = [first, drivers - first - third, third]
three_price = 10 + 2 * first

# %% [markdown] tags=["exercise"]
# ### Exercise 2.3: Two bounds (by hand)
# Without solving the two-road problem, enclose its least total for a demand $q$. For the upper bound, split
# the vehicles evenly. For the lower bound, take as the price the mean of the two marginal times at that
# split. Mind that no flow may be negative.

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"Give the numbers for $q = {drivers:g}$.")

# %% tags=["answer"]
lower, upper = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
even = drivers / 2, drivers / 2
book.check(
    [lower, upper],
    [dual(marginal_times(*even).mean(), drivers), total_time(*even)],
    hint=[
        "A road whose free-flow time is above the price stays empty.",
        "It is the total time of the even split.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The even split takes $15q + q^2/2$ minutes. Its marginal times are $10 + q$ and $20 + q$, so
# $\lambda = 15 + q$. As in (2.9), $D = q\lambda - (q + 5)^2/4 - (q - 5)^2/4$, which is
# $15q + q^2/2 - 12.5$. For $q < 5$ the price is below 20, so road 2 stays empty and its term drops out. For
# $q \ge 5$ this price happens to be the multiplier, and the lower bound is exact.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
upper = 15 * drivers + drivers**2 / 2
lower = upper - 12.5 + min(drivers - 5, 0) ** 2 / 4

# %% [markdown] tags=["exercise"]
# ### Exercise 2.4: The nearest feasible flow (by hand)
# Three flows must add up to $q$, and none may be negative. Find the feasible point nearest to
# $\mathbf z = (20, 10, -10)$, by minimising $\frac12 \lVert \mathbf x - \mathbf z \rVert^2$. First show from
# the KKT conditions that $x_j = \max(z_j + \lambda, 0)$.

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"Give the numbers for $q = {drivers:g}$.")

# %% tags=["answer"]
nearest = [None, None, None]

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
far = np.array([20, 10, -10])
lift = brentq(lambda at: np.maximum(far + at, 0).sum() - drivers, -20, 100)
book.check(
    nearest,
    np.maximum(far + lift, 0),
    hint="Raise lambda until the three flows add up to the demand.",
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Stationarity is $x_j - z_j = \lambda + \mu_j$. If $x_j > 0$, then $\mu_j = 0$ and $x_j = z_j + \lambda$. If
# $x_j = 0$, then $z_j + \lambda = -\mu_j \le 0$. Now raise $\lambda$ until the flows add up to $q$. Up to
# $q = 10$ only the first is positive, and $\lambda = q - 20$. Up to $q = 50$ two are, and
# $\lambda = (q - 30)/2$. Beyond that, $\lambda = (q - 20)/3$. At $q = 30$ the point is $(20, 10, 0)$. This
# *projection* returns in [the chapter on variational inequalities](variational.py).

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
lift = min(drivers - 20, (drivers - 30) / 2, (drivers - 20) / 3)
nearest = [max(z + lift, 0) for z in (20, 10, -10)]

# %% [markdown] tags=["exercise"]
# ### Exercise 2.5: A gap that no price closes (by hand)
# A ferry carries 100 cars and costs 60 to run. We may run none or one, so $u$ is 0 or 1, and we must carry
# 40 cars: $100u \ge 40$. Find the least cost. Then price that constraint, keep $u$ whole, and find the
# greatest value of the dual function. Which assumption of Theorem 2.5 fails?

# %% tags=["answer"]
least_cost, best_bound = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
relaxed = linprog([60], A_ub=[[-100]], b_ub=[-40], bounds=(0, 1))
book.check(
    [least_cost, best_bound],
    [60 * np.ceil(relaxed.x[0]), relaxed.fun],
    hint=[
        "Only one value of u is feasible.",
        "The dual function is the lesser of two straight lines.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Only $u = 1$ is feasible, so the least cost is 60. The Lagrangian is $60u + \mu\,(40 - 100u)$, so
# $D(\mu) = \min(40\mu, \; 60 - 60\mu)$. That is greatest where the lines cross, at $\mu = 0.6$, with
# $D = 24$: the cost of 0.4 of a ferry. Weak duality holds. Strong duality fails, because the constraint that
# we kept, $u \in \{0, 1\}$, is not linear, and its set is not convex.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
least_cost, best_bound = 60, 24

# %% [markdown] tags=["exercise"]
# ### Exercise 2.6: Is the total time always convex? (proof)
# Show that $v\,t(v)$ is convex for $v \ge 0$ when $t$ is a BPR curve. Then find a rising $t$ for which it is
# not.

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The second derivative of $v\,t(v)$ is $2t' + v\,t''$. For the BPR curve, $v\,t(v)$ is a linear term plus a
# positive multiple of $v^{n + 1}$, whose slope never falls. But a time that rises and then levels off
# has a negative $t''$, which can outweigh $2t'$. For $t = 2 - e^{-v}$ the second derivative is
# $(2 - v)\,e^{-v}$, which is negative beyond $v = 2$.

# %% [markdown] tags=["exercise"]
# ### Exercise 2.7: The dual is always well behaved (proof)
# Take (2.6) with equations only, and any $F$, convex or not. Suppose that $\mathbf x$ minimises the
# Lagrangian at the prices $\boldsymbol\lambda$, and let $e_i = b_i - \mathbf a_i \cdot \mathbf x$ be its
# shortfalls. Show that
# $D(\boldsymbol\lambda') \le D(\boldsymbol\lambda) + \mathbf
# e \cdot (\boldsymbol\lambda' - \boldsymbol\lambda)$
# for all $\boldsymbol\lambda'$. Show too that $-D$ is convex. What rule for adjusting the prices does this
# suggest?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# $D(\boldsymbol\lambda')$ is a minimum over all points, so it is at most the Lagrangian at our $\mathbf x$.
# That is $F(\mathbf x) + \boldsymbol\lambda' \cdot \mathbf e$, and
# $F(\mathbf x) = D(\boldsymbol\lambda) - \boldsymbol\lambda \cdot \mathbf e$, which gives the inequality.
#
# For each fixed point, $\mathcal L$ is linear in the prices. So at a mixture of two price vectors it is the
# same mixture of its two values, each of which is at least $D$ there. Taking the least over the points shows
# that $D$ lies on or above its chords.
#
# By the inequality, better prices can lie only where
# $\mathbf e \cdot (\boldsymbol\lambda' - \boldsymbol\lambda) > 0$. So take a small step along $\mathbf e$:
# raise the price of whatever is short. This is the *subgradient method*.

# %% [markdown] tags=["exercise"]
# ### Exercise 2.8: A weak bridge (coding)
# A bridge on road 1 may carry at most 40% of the demand. Add that constraint to `dispatch_model(drivers)`,
# and find its multiplier: the change in the least total for each extra vehicle that the bridge may carry.
# Explain its sign.

# %% tags=["answer"]
bridge_price = None  # minutes a vehicle

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
on_bridge, elsewhere = marginal_times(0.4 * drivers, 0.6 * drivers)
book.check(
    bridge_price,
    on_bridge - elsewhere,
    hint="Use `pyo.Constraint(expr=...)`, and look it up in `multipliers`.",
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
limited = dispatch_model(drivers)
limited.bridge = pyo.Constraint(expr=limited.flow[1] <= 0.4 * drivers)
bridge_price = solve_model(limited, "local").multipliers[limited.bridge]

# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
book.text(
    f"The multiplier is ${bridge_price:.2f}$. It is negative because a stronger "
    "bridge lowers the total. Its size is the difference between the two "
    "roads' marginal times. Our rule $\\mu \\ge 0$ was for constraints "
    "written with $\\ge$, and this one has $\\le$."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 2.9: Solving the dual instead (coding)
# Three parallel BPR roads have free-flow times of 10, 15 and 20 minutes and capacities of 20, 30 and 40,
# with $b = 0.15$ and $n = 4$. Write a function that gives the flows with the least total time for any demand
# up to 200. Use no optimiser: find each road's flow at a price $\lambda$, and then use `brentq` to find the
# price at which the flows add up to the demand.


# %% tags=["answer"]
def best_split(demand):
    return None  # the three flows


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
def by_bevlib(demand):
    roads = {"free_flow_time": [10, 15, 20], "capacity": [20, 30, 40]}
    roads |= {"from": 1, "to": 2, "b": 0.15, "power": 4}
    parallel = bevlib.case_from_tables(roads, {(1, 2): demand})
    return book.solve(parallel, "so").links["flow"].to_numpy()


book.check(
    best_split,
    by_bevlib,
    hint="Invert the marginal time, not the time. A road whose free-flow "
    "time is above the price stays empty.",
    inputs=[10, 40, 120],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def best_split(demand):
    empty, capacity = np.array([10, 15, 20]), np.array([20, 30, 40])

    def flows(price):
        return capacity * (np.maximum(price / empty - 1, 0) / 0.75) ** 0.25

    return flows(brentq(lambda at: flows(at).sum() - demand, 10, 1000))


# %% [markdown] tags=["solution"]
# The marginal time is $t^{\text{free}}\,[1 + 0.75\,(v/C)^4]$, which `flows` inverts. The shortfall is the
# slope of the dual function, so its zero is the best price. However many roads there are, the dual has one
# variable.

# %% [markdown] tags=["exercise"]
# ### Exercise 2.10: Build it or not (coding)
# Road 2 does not exist yet, and building it costs the equivalent of 200 minutes. Add a binary variable and a
# big-M constraint to `dispatch_model(drivers)`, and find the least sum of travel time and building cost. From
# what demand on is the road worth building?

# %% tags=["answer"]
least_sum = None  # minutes
worth_it_from = None  # a demand


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
def saving(q):
    return total_time(q, 0) - solve_model(dispatch_model(q), "local").objective


book.check(
    [least_sum, worth_it_from],
    [
        min(total_time(drivers, 0), solution.objective + 200),
        brentq(lambda q: saving(q) - 200, 10, 50, xtol=1e-4),
    ],
    hint=[
        'Use `pyo.Var(domain=pyo.Binary)` and a `"global"` solve.',
        "Find the time that road 2 saves, as a formula in the demand.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
choice = dispatch_model(drivers)
choice.built = pyo.Var(domain=pyo.Binary)
choice.only_if_built = pyo.Constraint(
    expr=choice.flow[2] <= drivers * choice.built
)
choice.total.expr += 200 * choice.built
least_sum = solve_model(choice, "global", solver).objective
worth_it_from = 5 + 400**0.5

# %% [markdown] tags=["solution"]
# No flow can exceed the demand, so $M = q$ will do. Without the road the total is $10q + q^2$. With it, and
# $q \ge 5$, the optimal split saves $(q - 5)^2 / 2$. That repays 200 minutes from $q = 25$ on.
#

# %% [markdown] tags=["signpost"]
# #### End of the chapter
