"""A cost and a constraint that the package knows nothing of."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnb_qap.model.answers import CostRange, Forms, Kernel, Marks
from bnb_qap.model.part import Constraint, Cost
from bnb_qap.system.floats import clipped, least_size


@dataclass(frozen=True, eq=False)
class Rent(Cost):
    """Each column that is in use costs its price, which is 0 or more."""

    size: int
    prices: np.ndarray
    name = "rent"

    def factors(self, plan):
        return [(np.isin(np.arange(len(self.prices)), plan), self.prices)]

    def cost_step(self):
        return None if (self.prices % 1).any() else int(np.gcd.reduce(self.prices.astype(int)))

    def cost_range(self):
        return CostRange.of(0 * self.prices, self.prices, least_size(self.prices))

    def digest(self):
        return [self.prices]

    def among(self, rows):
        """The rows that are left out may have paid for every column already."""
        return Rent(len(rows), self.prices if len(rows) == self.size else 0 * self.prices)

    def capped(self, limit):
        return Rent(self.size, clipped(self.prices, np.ones(1), limit))

    def marks(self):
        return Marks(), Marks([self.prices])

    def pruner(self):
        return Kernel(charge_rent, Prices(self.prices.astype(float)))

    def forms(self):
        return Forms(pricers=(self._pricer,))

    def _pricer(self, costs, broken):
        costs[:, : len(self.prices)] += self.prices
        is_at = np.zeros((self.size, len(self.prices)), np.int64)
        return Kernel(price_rent, Tenants(self.prices.astype(float), is_at, is_at.sum(0), costs))


class Prices(NamedTuple):
    prices: np.ndarray


class Tenants(NamedTuple):
    prices: np.ndarray
    is_at: np.ndarray
    count: np.ndarray
    costs: np.ndarray


def charge_rent(rent, path, depth):
    """A column is paid for by its first row. The last row knows what each would cost it."""
    for column in range(path.columns):
        first = depth
        for level in range(depth):
            if path.fixed[1, level] == column:
                first = min(first, level)
        if first == depth - 1:
            path.steps[depth].constant += rent.prices[column]
        if first == depth == path.size - 1:
            path.linear[depth, 0, column] += rent.prices[column]
    return 0.0


def price_rent(tenants, row, column, sign):
    """A row pays for a column that no other row is in."""
    for other in range(len(tenants.is_at)):
        before = tenants.count[column] - tenants.is_at[other, column]
        if other != row and min(before, before + sign) == 0:
            tenants.costs[other, column] -= sign * tenants.prices[column]
    tenants.count[column] += sign
    tenants.is_at[row, column] += sign
    return 0.0


@dataclass(frozen=True, eq=False)
class Quota(Constraint):
    """At most so many rows of a group stand inside a zone of columns. The quota is 1 or more."""

    is_member: np.ndarray
    is_inside: np.ndarray
    most: int
    name = "the quota"

    def holds(self, plan):
        return (self.is_member & self.is_inside[plan]).sum() <= self.most

    def digest(self):
        return self.is_member, self.is_inside, self.most

    def among(self, rows):
        return Quota(self.is_member[rows], self.is_inside, self.most)

    def marks(self):
        return Marks([self.is_member]), Marks([self.is_inside])

    def pruner(self):
        return Kernel(prune_quota, Zone(self.is_member.copy(), self.is_inside.copy(), self.most))

    def forms(self):
        return Forms(pricers=(self._pricer,))

    def _pricer(self, costs, broken):
        zone, flags = self.pruner().workspace, np.zeros((2, len(self.is_member)), np.int64)
        return Kernel(price_quota, Tally(zone, np.array([self.most]), *flags, broken))


class Zone(NamedTuple):
    is_member: np.ndarray
    is_inside: np.ndarray
    most: int


class Tally(NamedTuple):
    zone: Zone
    room: np.ndarray
    is_counted: np.ndarray
    is_charged: np.ndarray
    broken: np.ndarray


def prune_quota(zone, path, depth):
    room = zone.most
    for level in range(depth):
        room -= zone.is_member[path.fixed[0, level]] and zone.is_inside[path.fixed[1, level]]
    if room > 0:
        return 0.0
    for row in range(path.size - depth):
        for column in range(path.columns):
            if zone.is_member[path.facilities[depth, row]] and zone.is_inside[column]:
                path.linear[depth, row, column] = np.inf
    return 0.0


def price_quota(tally, row, column, sign):
    """A member inside is in violation if the other members leave it no room."""
    is_member, is_inside = tally.zone.is_member, tally.zone.is_inside
    if not (is_member[row] and is_inside[column]):
        return 0.0
    tally.room[0] -= sign
    tally.is_counted[row] = sign > 0
    for other in range(len(is_member)):
        is_full = is_member[other] and tally.room[0] + tally.is_counted[other] <= 0
        change = is_full - tally.is_charged[other]
        tally.is_charged[other] = is_full
        for place in range(len(is_inside)):
            tally.broken[other, place] += change * is_inside[place]
    return 0.0
