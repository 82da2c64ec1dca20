"""Small searches that call the search's own kernels, so that they are compiled."""

from dataclasses import replace

import numpy as np

from bnb_qap.bounders.basic import BasicBounder
from bnb_qap.bounders.protocol import Bound, Bounder
from bnb_qap.model.forms.layers import Layer
from bnb_qap.model.forms.pair_tables import PairTables
from bnb_qap.model.model import Model
from bnb_qap.model.part import Part
from bnb_qap.model.parts.loads import Loads
from bnb_qap.model.parts.pair_costs import PairCosts
from bnb_qap.model.parts.pair_rules import PairRules
from bnb_qap.presolve.normalise import normalise
from bnb_qap.presolve.normalised import Normalised
from bnb_qap.search.heuristic.annealing import repair as first_solution
from bnb_qap.search.heuristic.annealing.cooling import TOLERANCES, cool
from bnb_qap.search.heuristic.annealing.walk import Walk
from bnb_qap.search.heuristic.choice import annealer_for, heuristic_for
from bnb_qap.search.heuristic.swaps import Swaps
from bnb_qap.search.tree.dive.tree import make_signals
from bnb_qap.search.tree.job import make_job
from bnb_qap.search.tree.node import Unit, root_node
from bnb_qap.search.tree.symmetry import find_symmetry
from bnb_qap.search.tree.worker import Worker
from bnb_qap.subproblem import Subproblem
from bnb_qap.system.arrays import Numbers
from bnb_qap.system.settings import Settings


class _NoBound:
    """Lets the tree's kernels run without those of any bounder."""

    def prepare(self, root: Subproblem) -> "_NoBound":
        return self

    def bound(self, node: Subproblem, cutoff: float) -> Bound:
        return Bound(0.0)


def small_root() -> Subproblem:
    """What each exercise is given."""
    return _normalised(*np.random.default_rng(0).integers(1, 9, (2, 4, 4))).root


def tree(root: Subproblem) -> None:
    """The dive."""
    _bound_the_root(_normalised(root.flow, root.distance), _NoBound())


def capacitated_tree(root: Subproblem) -> None:
    """The basic bound in the capacitated form, and the parts' pruning."""
    _bound_the_root(constrained(root), BasicBounder())


def squared_tree(root: Subproblem) -> None:
    """The square path beside a capacitated one."""
    _bound_the_root(_normalised(root.flow, root.distance, seats=2), _NoBound())


def swaps(root: Subproblem) -> None:
    """The tabu walk of the square form."""
    heuristic_for(_normalised(root.flow, root.distance), 0).run(1.0, make_signals())


def wide_swaps(root: Subproblem) -> None:
    """The same where one flow dwarfs all others."""
    flow = root.flow.copy()
    flow[0, 1] = 1e12
    walker = Swaps(replace(root, flow=flow), root.size, may_be_wide=True)
    walker.walk(root.locations.copy(), 1, np.random.default_rng(0), make_signals())


def moves(root: Subproblem) -> None:
    """The tabu walk of few facilities on many locations."""
    few = _normalised(root.flow[:2, :2], root.distance)
    heuristic_for(few, 0).run(1.0, make_signals())


def repair(root: Subproblem) -> None:
    """The first solution of annealing."""
    walk, rows = Walk.make(annealer_for(constrained(root), 0).land, [], 0), np.arange(root.size)
    first_solution.place_rows(walk, rows, rows, True)
    first_solution.repair(walk, 0.1, 0.0, TOLERANCES, make_signals())


def cooling(root: Subproblem) -> None:
    """Its moves. With no work to do, it needs no solution."""
    walk = Walk.make(annealer_for(constrained(root), 0).land, [], 0)
    cool(walk, 1.0, 1.0, 0.0, TOLERANCES, make_signals())


def constrained(root: Subproblem) -> Normalised:
    """With a part for each of the standard forms."""
    shape, first, second = root.linear.shape, np.array([0]), np.array([1])
    earlier = np.less.outer(root.locations, root.locations)
    rules = PairRules(PairTables.of(shape, first, second, first, [earlier]))
    costs = PairCosts(shape, (Layer(first, second, np.ones(1), root.distance),))
    loads = Loads(np.ones(root.size, int), np.full(root.size, 2), np.eye(root.size, dtype=int)[0])
    return _normalised(root.flow, root.distance, rules, costs, loads, seats=2)


def _normalised(flow: Numbers, distance: Numbers, *parts: Part, seats: int = 1) -> Normalised:
    n, m = len(flow), len(distance)
    parts = *parts, Loads.of_seats(n, np.full(m, seats))
    model = Model.of_tables(flow, distance, np.zeros((n, m)), np.ones((n, m), bool), parts)
    return normalise(model, may_drop_idle=True)


def _bound_the_root(normalised: Normalised, bounder: Bounder) -> None:
    root = normalised.root
    job = make_job(normalised, bounder, find_symmetry(root, False), Settings())
    unit = Unit((root_node(root.allowed),), normalised.precision.ceiling, node_limit=1)
    Worker(job, make_signals()).run(unit)
