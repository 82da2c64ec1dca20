"""Search the tree one node at a time, and note the steps that a proof needs for each."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bnb_qap.bounders.guided import Split
from bnb_qap.bounders.protocol import Bound, PreparedBounder
from bnb_qap.proofs import steps
from bnb_qap.proofs.notes import Branch, Note, key_of
from bnb_qap.search.tree.dive.orbits import Group
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Node, Report, Unit, unpacked_pairs
from bnb_qap.search.tree.node_by_node import NodeByNode
from bnb_qap.search.tree.worker import Worker
from bnb_qap.system.arrays import Ints, Records


class _Witness(Worker):
    """It keeps what a proof needs of its last bound."""

    step, value = steps.SORTED_ROWS, math.nan
    split: Split | None = None

    def _bound(self, bounder: PreparedBounder, depth: int, hint: Any, cutoff: float) -> Bound:
        bound = super()._bound(bounder, depth, hint, cutoff)
        self.step = getattr(bound, "step", None) or steps.SORTED_ROWS
        self.value, self.split = bound.value, getattr(bound, "split", None)
        return bound


class Prover(NodeByNode):
    """A worker whose reports have notes. Its job is square, with a bounder in Python."""

    def __init__(self, job: Job, signals: Records) -> None:
        self._witness = _Witness(job, signals)
        super().__init__(self._witness, signals)

    def _treat(self, unit: Unit) -> list[Report]:
        node, report = unit.nodes[0], self._witness.run(replace(unit, node_limit=1))
        if report.open_nodes and not report.counts.nodes:
            return [report]  # It was stopped.
        return [replace(report, notes=(self._note(node, report),))]

    def _note(self, node: Node, report: Report) -> Note:
        witness, children = self._witness, report.open_nodes
        note = Note(key_of(node.pairs), node.bound, report.cutoff, steps.SORTED_ROWS)
        if not report.counts.nodes:
            return note  # At a leaf, the basic bound is the cost.
        if witness.value >= report.cutoff:
            return note._replace(steps=witness.step)
        mask, is_fixed = unpacked_pairs(node.pairs, witness.job.root.size)
        rows, columns = np.flatnonzero(~is_fixed), np.flatnonzero(~mask[is_fixed].any(axis=0))
        note = note._replace(steps=self._symmetries(rows, columns) + witness.step)
        if children and children[0].pairs == node.pairs:
            return note._replace(highest=witness.value)  # It is to be bounded again.
        branches = (
            Branch(key_of(child.pairs), child.bound, self._assumption(child, rows, columns, place))
            for place, child in enumerate(children)
        )
        return note._replace(branches=tuple(branches))

    def _assumption(self, child: Node, rows: Ints, columns: Ints, place: int) -> bytes:
        """A child fixes a pair, or is the first of two halves, or is what the others leave."""
        mask, is_fixed = unpacked_pairs(child.pairs, self._witness.job.root.size)
        mask, split = mask[np.ix_(rows, columns)], self._witness.split
        if child.size < len(rows):
            row = int(is_fixed[rows].argmax())
            return steps.assume_pair(row, int(mask[row].argmax()))
        if place or split is None:
            return b""
        is_inside = (mask.T if split.by_column else mask)[split.line, split.inside].any()
        return steps.assume_set(split.line, split.inside == is_inside, split.by_column)

    def _symmetries(self, rows: Ints, columns: Ints) -> bytes:
        """Steps that give the checker the orbits of `dive.orbits`."""
        (of_rows, of_columns), same = self._witness.job.symmetry, np.arange(len(rows))
        return b"".join(
            [steps.symmetry(each, same) for each in _generators(of_rows, rows)]
            + [steps.symmetry(same, each) for each in _generators(of_columns, columns)]
        )


def _generators(group: Group, free: Ints) -> list[Ints]:
    """A few permutations of the free indices, with the orbits of the symmetries that are left."""
    fixed = np.delete(np.arange(len(group.twins)), free)
    twins, own = group.twins[free], np.arange(len(free))
    maps = np.searchsorted(free, group.fixing(fixed)[:, free])
    # One permutation takes each twin to the next of its class.
    cycles, orbits = own.copy(), (twins[:, None] == twins).argmax(axis=1)
    for leader in np.unique(orbits[orbits != own]):
        cycles[orbits == leader] = np.roll(own[orbits == leader], 1)
    found: list[Ints] = [cycles] if (cycles != own).any() else []
    while len(maps := maps[(orbits[maps] != orbits).any(axis=1)]):
        found.append(maps[0])
        for index, image in enumerate(maps[0]):
            orbits[orbits == orbits[index]] = orbits[image]
    return found
