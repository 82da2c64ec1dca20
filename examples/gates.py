"""Flights to the gates along a pier, with the two next-best plans.

Passengers walk from the hall to their gate, and between gates when they change planes. A gate
serves any number of flights in a day, but only one at a time.
"""

import itertools

import numpy as np

import bnb_qap as qap

METRES_FROM_HALL = {"A1": 50, "A2": 110, "A3": 170, "A4": 230}
# At the gate from and until this minute of the day, with this many local passengers.
FLIGHTS = {
    "Oslo": (480, 540, 90),
    "Rome": (500, 570, 140),
    "Lima": (520, 610, 60),
    "Cork": (560, 620, 45),
    "Baku": (590, 660, 75),
    "Doha": (615, 700, 180),
    "Riga": (650, 710, 55),
}
CHANGING = {("Oslo", "Lima"): 30, ("Rome", "Doha"): 55, ("Cork", "Riga"): 12, ("Lima", "Baku"): 20}

flights, gates = list(FLIGHTS), np.array(list(METRES_FROM_HALL.values()))
changing = np.zeros((len(flights), len(flights)), int)
for (arriving, leaving), passengers in CHANGING.items():
    changing[flights.index(arriving), flights.index(leaving)] = passengers

problem = qap.Problem(
    changing,
    np.abs(gates - gates[:, None]),
    np.outer([local for *_, local in FLIGHTS.values()], gates),
    facilities=flights,
    locations=METRES_FROM_HALL,
    capacity=len(flights),
    allowed={"Doha": ["A2", "A4"]},
    rules=[
        qap.apart(one, other, 1)
        for one, other in itertools.combinations(flights, 2)
        if FLIGHTS[other][0] < FLIGHTS[one][1]
    ],
)
result = qap.solve(problem, solutions=3, time_limit=10)
print(result.status)
for plan in result.solutions:
    print(plan.objective, plan.mapping)
