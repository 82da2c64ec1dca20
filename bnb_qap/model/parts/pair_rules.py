"""Hard rules between two rows, as tables. All that says such a thing is joined into one part."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bnb_qap.kernels.memory import padded_copy, private
from bnb_qap.model.answers import Forms, Kernel, Marks
from bnb_qap.model.bits import WORD, packed
from bnb_qap.model.forms.cliques import covering_cliques, without_claimed_columns
from bnb_qap.model.forms.layers import renumbered
from bnb_qap.model.forms.packings import Packings
from bnb_qap.model.forms.pair_tables import NO_RULE, PairTables
from bnb_qap.model.part import Constraint, RootPart
from bnb_qap.system import watch
from bnb_qap.system.arrays import Ints, Mask

# Cliques may have this many members in all, times the columns.
CLIQUE_ENTRIES = 8e6
# They are sought apart for up to this many kinds of column, which differ in who may share them.
MOST_KINDS = 6


@dataclass(frozen=True, eq=False)
class PairRules(Constraint):
    """Every two rows stand at columns that their table allows."""

    rules: PairTables
    name = "rules"

    @classmethod
    def if_any(cls, rules: PairTables) -> tuple["PairRules", ...]:
        """The part, unless the tables allow everything."""
        return (cls(rules),) if len(rules.tables) else ()

    def holds(self, plan: Ints) -> bool:
        rules = self.rules
        return bool(rules.allow(rules.numbers, plan[rules.first], plan[rules.second]).all())

    def digest(self) -> Iterable[ArrayLike]:
        return self.rules.first, self.rules.second, self.rules.numbers, self.rules.tables

    def among(self, rows: Ints) -> "PairRules":
        rules = self.rules
        first, second, kept = renumbered(rules.first, rules.second, rows, rules.size)
        return PairRules(PairTables(len(rows), first, second, rules.numbers[kept], rules.tables))

    def marks(self) -> tuple[Marks, Marks]:
        """A symmetry keeps the table of each two rows, and the entries of each table."""
        columns = Marks([packed(self.rules.diagonals().T)], self._stacked_tables())
        return Marks(pairs=[self._table_of]), columns

    def pruner(self) -> Kernel:
        """Keep the mask arc consistent."""
        from bnb_qap.model.forms.propagation import Domains, prune

        n, words = self.rules.size, self.rules.tables.shape[2]
        row_of, changed = private((2, n), np.int64)
        return Kernel(prune, Domains(self._bits, private((n, words), np.int64), row_of, changed))

    def forms(self) -> Forms:
        return Forms(tables=(self.rules,))

    def joined(self, other: RootPart) -> "PairRules | None":
        """Propagation and cliques then see all rules at once."""
        if not isinstance(other, PairRules):
            return None
        shape = self.rules.size, self.rules.tables.shape[1]
        return PairRules(PairTables.joined([self.rules, other.rules], shape))

    def binds(self) -> Mask:
        return np.bincount(self.rules.first, minlength=self.rules.size) > 0

    def links(self) -> Mask:
        return self._table_of != NO_RULE

    def narrowed(self, allowed: Mask) -> Mask:
        """Drop the pairs that single rules leave no room for, and then those that cliques do."""
        while True:
            allowed = self.rules.arc_consistent(allowed)
            fewer = without_claimed_columns(allowed, *self.rules.exclusions(allowed))
            if fewer.sum() == allowed.sum():
                return allowed
            allowed = fewer

    def packings(self, allowed: Mask) -> list[Packings]:
        """Cliques among the leaders. A column that anyone may share is left out of them."""
        rules, used = self.rules, np.asarray(allowed.any(axis=0))
        kinds, kind_of = np.unique(rules.diagonals().T, axis=0, return_inverse=True)
        kinds_used = [used & (kind_of.ravel() == k) for k, own in enumerate(kinds) if not own.all()]
        if len(kinds_used) > MOST_KINDS:
            kinds_used = [np.any(kinds_used, axis=0)]
        found, room = [], CLIQUE_ENTRIES / len(used) / max(len(kinds_used), 1)
        for columns in (columns for columns in kinds_used if columns.any()):
            cliques = covering_cliques(rules.size, *rules.leaders_apart(allowed, columns), room)
            found.append(Packings.of_cliques(cliques, columns))
        return found

    @cached_property
    def _table_of(self) -> Ints:
        """The number of the table of each two rows, or `NO_RULE`."""
        table_of = np.full((self.rules.size,) * 2, NO_RULE)
        table_of[self.rules.first, self.rules.second] = self.rules.numbers
        return table_of

    def _stacked_tables(self) -> Iterator[Ints]:
        """Matrices of whole numbers, in which each bit is from another table."""
        for start in range(0, len(self.rules.tables), WORD):
            watch.check()
            yield packed(self.rules.matrices(slice(start, start + WORD)).transpose(1, 2, 0))[..., 0]

    @cached_property
    def _bits(self) -> Any:
        """These arrays are only read, so all threads share them."""
        from bnb_qap.model.forms.propagation import Bits

        linked, tables = self.links(), self.rules.tables
        return Bits(
            columns=tables.shape[1],
            table_of=self._table_of,
            partners=np.ascontiguousarray(np.argsort(~linked, axis=1, kind="stable")),
            partner_count=linked.sum(axis=1),
            reach=np.append(self.rules.most_ruled_out, 0)[self._table_of].max(axis=0),
            words=padded_copy(tables.view("<i4").transpose(0, 2, 1), np.int32),
        )

    def __getstate__(self) -> dict[str, Any]:
        # A pickle would lose the padding that the kernel's arrays need.
        return {"rules": self.rules}
