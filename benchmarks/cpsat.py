"""CP-SAT models of the scheduling cases, written as someone who knows each shape would write them.

Where distances follow the order of the locations, each facility has an integer location. A distance
is then a sum of absolute differences on a line or a grid, a function of the gap for periods, and
else a look-up. Sets that may not share a location are all-different constraints.

Sizes and stated cliques call for a Boolean for each facility and location. Each facility's flows
are then one variable, held above their cost at whichever location it takes.
"""

import itertools
import math
import time
from typing import Any

import networkx as nx
import numpy as np
from ortools.sat.python import cp_model
from scipy import sparse

from bnb_qap.model.forms.cliques import greedy_cliques


def solve_with_cpsat(data: dict[str, Any], limit: float) -> tuple[float, float, bool]:
    """The seconds on two workers, the best cost, and whether it is proved. Building is free.

    With its costs a large model finds no plan in time. So any plan is sought first, as a hint.
    """
    build = by_booleans if {"sizes", "different"} & set(data) else by_integers
    seconds, best, hint = 0.0, math.inf, list[int]()
    for has_cost in (False, True):
        model, solver = cp_model.CpModel(), cp_model.CpSolver()
        choices, cost = build(model, data, has_cost)
        for variable, value in zip(np.ravel(choices), hint, strict=False):
            model.add_hint(variable, value)
        model.minimize(cost)
        solver.parameters.num_workers = 2
        if has_cost and build is by_booleans:
            # On two workers its default leaves the cliques out of the relaxation.
            solver.parameters.subsolvers.append("max_lp")
        solver.parameters.max_time_in_seconds = max(limit - seconds, 0.01)
        start = time.perf_counter()
        status = solver.solve(model)
        seconds += time.perf_counter() - start
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            hint = [solver.value(variable) for variable in np.ravel(choices)]
            places = np.reshape(hint, np.shape(choices))
            best = min(best, cost_of(data, places.argmax(axis=1) if places.ndim > 1 else places))
    return seconds, best, status == cp_model.OPTIMAL


def cost_of(data: dict[str, Any], places: Any) -> float:
    flow = sparse.coo_array(data["flow"])
    linear = data["linear"][np.arange(len(places)), places].sum() if "linear" in data else 0
    return float(flow.data @ data["distance"][places[flow.row], places[flow.col]] + linear)


def by_booleans(model: Any, data: dict[str, Any], has_cost: bool) -> tuple[Any, Any]:
    """Add the constraints, and return the variables that choose the locations, and the cost."""
    flow, distance, linear = data["flow"], data["distance"], data["linear"]
    at = np.array([[model.new_bool_var("") for _ in distance] for _ in flow])
    weighted = cp_model.LinearExpr.weighted_sum
    for own, costs in zip(at, linear, strict=True):
        model.add_exactly_one(own[np.isfinite(costs)])
        model.add_bool_and([~each for each in own[np.isinf(costs)]])
    for j, capacity in enumerate(data["capacity"] if "sizes" in data else []):
        model.add(weighted(list(at[:, j]), data["sizes"].tolist()) <= int(capacity))
    for group in data.get("different", []):
        for column in at[group].T:
            model.add_at_most_one(column)
    cost = weighted(list(at.ravel()), np.nan_to_num(linear, posinf=0).astype(int).ravel().tolist())
    if not (has_cost and flow.any()):
        return at, cost if has_cost else 0
    # How far each facility is from each location.
    reach = [[model.new_int_var(0, int(distance.max()), "") for _ in distance] for _ in flow]
    for k, j in np.ndindex(at.shape):
        model.add(reach[k][j] == weighted(list(at[k]), distance[j].tolist()))
    for i in np.flatnonzero(flow.any(axis=1)):
        partners, paid = (
            np.flatnonzero(flow[i]),
            model.new_int_var(0, int(flow[i].sum() * distance.max()), ""),
        )
        for j in range(len(distance)):
            owed = weighted([reach[k][j] for k in partners], flow[i, partners].tolist())
            model.add(paid == owed).only_enforce_if(at[i, j])
        cost += paid
    return at, cost


def by_integers(model: Any, data: dict[str, Any], has_cost: bool) -> tuple[Any, Any]:
    """Likewise."""
    distance, capacity = data["distance"], data.get("capacity", 1)
    flow = data["flow"].toarray() if sparse.issparse(data["flow"]) else data["flow"]
    weights, m = np.triu(flow + flow.T, 1), len(distance)
    places = [model.new_int_var(0, m - 1, "") for _ in weights]
    if capacity == 1:
        model.add_all_different(places)
    elif capacity < len(places):
        tasks = [model.new_fixed_size_interval_var(place, 1, "") for place in places]
        model.add_cumulative(tasks, [1] * len(tasks), capacity)
    exclusive = [(a, b) for a, b, _ in data.get("apart", [])]
    exclusive += np.argwhere(weights * np.isinf(distance[0, 0])).tolist()
    for clique in covering_cliques(len(places), exclusive):
        model.add_all_different([places[i] for i in clique])
    for first, second in data.get("before", []):
        model.add(places[first] < places[second])

    if not has_cost:
        return places, 0
    length = lengths(model, places, distance, least=int(capacity == 1))
    cost = sum(int(weights[i, k]) * length(i, k) for i, k in np.argwhere(weights))
    # The linear term of the gates rises evenly along the pier.
    for row, place in zip(data.get("linear", []), places, strict=False):
        cost += int(row[0]) + int(row[1] - row[0]) * place
    return places, cost


def covering_cliques(size: int, pairs: list[Any]) -> list[Any]:
    """All maximal cliques if they are few. Else greedy ones, and the pairs that those leave out."""
    first, second = np.array([*pairs, *(pair[::-1] for pair in pairs)], int).reshape(-1, 2).T
    left = nx.Graph(pairs)
    if len(every := list(itertools.islice(nx.find_cliques(left), 10 * size + 1))) <= 10 * size:
        return list(map(sorted, every))
    cliques = greedy_cliques(size, first, second, 3)
    for clique in cliques:
        left.remove_edges_from((i, k) for i in clique.tolist() for k in clique.tolist())
    return [*cliques, *left.edges]


def lengths(model: Any, places: list[Any], distance: Any, least: int) -> Any:
    """A function for the distance between two facilities, in the form that suits the data."""
    m, side = len(distance), math.isqrt(len(distance))
    gaps = np.abs(np.subtract.outer(range(m), range(m)))
    by_gap = np.nan_to_num(distance[0], posinf=0).astype(int).tolist()
    points = np.array(np.divmod(range(m), side)).T
    is_grid = np.array_equal(np.abs(points[:, None] - points).sum(axis=2), distance)
    axes = [[model.new_int_var(0, side - 1, "") for _ in range(2)] for _ in places * is_grid]
    for place, (row, column) in zip(places, axes, strict=False):
        model.add(place == side * row + column)

    def absolute(difference: Any) -> Any:
        model.add_abs_equality(size := model.new_int_var(0, m - 1, ""), difference)
        return size

    def length(i: int, k: int) -> Any:
        value = model.new_int_var(least, int(distance[distance < np.inf].max()), "")
        if np.array_equal(distance, gaps):
            model.add_abs_equality(value, places[i] - places[k])
        elif is_grid:
            model.add(value == sum(absolute(a - b) for a, b in zip(axes[i], axes[k], strict=True)))
        elif np.array_equal(distance, distance[0][gaps]):
            model.add_element(absolute(places[i] - places[k]), by_gap, value)
        else:
            pair = model.new_int_var(0, m * m - 1, "")
            model.add(pair == places[i] * m + places[k])
            model.add_element(pair, distance.ravel().tolist(), value)
        return value

    return length
