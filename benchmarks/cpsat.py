"""A CP-SAT model of a scheduling case, written as someone who knows the shape would write it.

Each facility has an integer location. A distance is a sum of absolute differences on a line or a
grid, a function of the gap for periods, and else a look-up. Sets that may not share a location are
all-different constraints.
"""

import math
import time
from typing import Any

import networkx as nx
import numpy as np
from ortools.sat.python import cp_model


def solve_with_cpsat(data: dict[str, Any], limit: float) -> tuple[float, float, bool]:
    """The seconds of the solve on two workers, the best cost, and whether it is proved."""
    model, distance, capacity = cp_model.CpModel(), data["distance"], data.get("capacity", 1)
    weights, m = np.triu(data["flow"] + data["flow"].T, 1), len(distance)
    places = [model.new_int_var(0, m - 1, "") for _ in weights]
    if capacity == 1:
        model.add_all_different(places)
    elif capacity < len(places):
        tasks = [model.new_fixed_size_interval_var(place, 1, "") for place in places]
        model.add_cumulative(tasks, [1] * len(tasks), capacity)
    exclusive = [(a, b) for a, b, _ in data.get("apart", [])]
    exclusive += np.argwhere(weights * np.isinf(distance[0, 0])).tolist()
    for clique in nx.find_cliques(nx.Graph(exclusive)):
        model.add_all_different([places[i] for i in clique])
    for first, second in data.get("before", []):
        model.add(places[first] < places[second])

    length = lengths(model, places, distance, least=int(capacity == 1))
    cost = sum(int(weights[i, k]) * length(i, k) for i, k in np.argwhere(weights))
    # The linear term of the gates rises evenly along the pier.
    for row, place in zip(data.get("linear", []), places, strict=False):
        cost += int(row[0]) + int(row[1] - row[0]) * place
    model.minimize(cost)
    solver, start = cp_model.CpSolver(), time.perf_counter()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 2, limit
    status = solver.solve(model)
    return time.perf_counter() - start, solver.objective_value, status == cp_model.OPTIMAL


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
