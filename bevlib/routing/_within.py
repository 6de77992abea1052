"""Usable simple paths up to a cost, by depth-first search."""

from __future__ import annotations

import numpy as np

from bevlib.case import Bools, Floats, Ints
from bevlib.routing._arrays import Battery, Graph, grown, inner, int64, kernel, pop, push, uint32
from bevlib.routing._charging import ROW, advance, cheapest_row, write
from bevlib.routing._trees import grow_tree

# A trip's search may take this many steps, and that many more for each path asked for.
_STEPS, _STEPS_PER_PATH = 5000, 300
# With preferences, this many paths are compared for each one kept.
_CHOICE = 10
_ROUNDING = 1e-12


@inner
def _rank_links(
    graph: Graph,
    cost: Floats,
    prefer: Floats,
    remaining: Floats,
    order: Ints,
    slack: float,
    outlook: Floats,
    ranked: Ints,
    merit: Floats,
) -> None:
    """Sort each node's links, most promising first: by cost to go, or by the preference to be had."""
    if len(prefer):
        # The most preference on the way in, over links that lead nearer and waste no more than the slack.
        for node in range(len(outlook)):
            outlook[node] = -np.inf
        outlook[order[0]] = 0.0
        for node in order[1:]:
            for slot in range(graph.first[node], graph.first[node + 1]):
                link = graph.link[slot]
                if cost[link] + remaining[graph.head[link]] - remaining[node] <= slack:
                    outlook[node] = max(outlook[node], prefer[link] + outlook[graph.head[link]])
    for node in range(len(outlook)):
        for slot in range(graph.first[node], graph.first[node + 1]):
            link = graph.link[slot]
            head, place = graph.head[link], int64(slot)
            value = prefer[link] + outlook[head] if len(prefer) else -cost[link] - remaining[head]
            while place > graph.first[node] and merit[place - 1] < value:
                merit[place], ranked[place] = merit[place - 1], ranked[place - 1]
                place -= 1
            merit[place], ranked[place] = value, link


@kernel
def enumerate_paths(
    graph: Graph,
    backward: Graph,
    battery: Battery,
    cost: Floats,
    prefer: Floats,
    trips: Ints,
    origin: Ints,
    destination: Ints,
    limit: Floats,
    most: int,
    room: int,
    complete: Bools,
) -> tuple[Ints, Ints]:
    """The paths of `trips`, which come sorted by destination. `prefer` is empty if there is none.

    Returns a (trip, size) pair for each path, flattened, and the paths' links. Stops early once it has
    more than `room` paths.
    """
    nodes, link_count = len(graph.through), len(cost)
    remaining, outlook = np.empty(nodes, np.float64), np.empty(nodes, np.float64)
    via, order = np.empty(nodes, np.uint32), np.empty(nodes, np.uint32)
    keys, items = np.empty(link_count + 2, np.float64), np.empty(link_count + 2, np.uint32)
    ranked, merit = np.empty(link_count, np.uint32), np.empty(link_count, np.float64)
    # One entry for each depth: the node, its next link to try, the link taken, the cost, its labels' start.
    at, cursor, taken = np.empty(nodes, np.int64), np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    spent, level = np.empty(nodes, np.float64), np.empty(nodes + 1, np.int64)
    on_path, stack = np.empty(nodes, np.int64), np.empty(64 * ROW, np.float64)
    for node in range(nodes):
        on_path[node] = -1
    seen, records, links = np.empty(256, np.int32), np.empty(256, np.int32), np.empty(256, np.int32)
    recorded, used, target, reached = int64(0), int64(0), int64(-1), int64(0)
    for trip in trips:
        if recorded > 2 * room:
            break
        is_new = destination[trip] != target
        if is_new:
            target = int64(destination[trip])
            reached = grow_tree(backward, cost, target, remaining, via, order, keys, items)
        ceiling = min(limit[trip] * (1 + _ROUNDING), 1e300)
        if is_new or len(prefer):
            slack = ceiling - remaining[origin[trip]]
            _rank_links(graph, cost, prefer, remaining, order[:reached], slack, outlook, ranked, merit)
        depth, count, filled = int64(0), int64(0), int64(0)
        steps, enough = _STEPS + _STEPS_PER_PATH * most, most * _CHOICE if len(prefer) else most
        at[0], cursor[0], spent[0] = origin[trip], graph.first[origin[trip]], 0.0
        on_path[at[0]], level[0], level[1] = trip, 0, ROW
        write(stack, int64(0), (0.0, battery.start, battery.start, 0.0))
        while depth >= 0 and steps and count <= enough:
            if cursor[depth] == graph.first[at[depth] + 1]:
                on_path[at[depth]] = -1
                depth -= 1
                continue
            link = int64(ranked[cursor[depth]])
            cursor[depth] += 1
            head, driven = int64(graph.head[link]), spent[depth] + cost[link]
            if on_path[head] == trip or driven + remaining[head] > ceiling:
                continue
            if head != target and not graph.through[head]:
                continue
            steps -= 1
            end = level[depth + 1]
            if 3 * end > len(stack):
                stack = grown(stack, 3 * end)
            last = advance(battery, link, head, stack, level[depth], end)
            if last == end or driven + stack[cheapest_row(stack, end, last)] + remaining[head] > ceiling:
                continue
            taken[depth] = link
            if head != target:
                depth += 1
                at[depth], cursor[depth], spent[depth] = head, graph.first[head], driven
                on_path[head], level[depth + 1] = trip, last
                continue
            if filled + depth + 2 > len(seen):
                seen = grown(seen, filled + depth + 2)
            if count == len(keys):
                keys, items = grown(keys, count), grown(items, count)
            seen[filled], score = depth + 1, 0.0
            for step in range(depth + 1):
                seen[filled + 1 + step] = taken[step]
                score += -prefer[taken[step]] if len(prefer) else cost[taken[step]]
            count = push(keys, items, count, score, uint32(filled))
            filled += depth + 2
        complete[trip] = depth < 0 and count <= most
        for _ in range(min(count, most)):
            begin = int64(items[0])
            count = pop(keys, items, count)
            if recorded + 2 > len(records):
                records = grown(records, recorded + 2)
            if used + seen[begin] > len(links):
                links = grown(links, used + seen[begin])
            records[recorded], records[recorded + 1] = trip, seen[begin]
            for step in range(seen[begin]):
                links[used + step] = seen[begin + 1 + step]
            recorded, used = recorded + 2, used + seen[begin]
    return records[:recorded], links[:used]
