"""Exams to time slots, solved again after a change.

A slot has two rooms. Exams that share students never share a slot, and should be far apart. Each
should be over by its due slot, one must come before another, and some slots are closed to some.
"""

import numpy as np

import bnb_qap as qap

SLOTS = [f"{day} {half}" for day in ("Mon", "Tue", "Wed") for half in ("am", "pm")]
DUE = {
    "Algebra": "Mon pm",
    "Biology": "Wed pm",
    "Chemistry": "Tue pm",
    "Drawing": "Wed pm",
    "English": "Tue pm",
    "French": "Wed pm",
    "Geography": "Wed am",
    "History": "Tue am",
}
SHARED_STUDENTS = {
    ("Algebra", "Chemistry"): 40,
    ("Algebra", "English"): 22,
    ("Biology", "Chemistry"): 35,
    ("Biology", "Geography"): 12,
    ("Drawing", "History"): 9,
    ("English", "French"): 28,
    ("English", "History"): 31,
    ("Geography", "History"): 18,
}
COST_PER_SLOT_LATE = 25


def timetable(closed: list[tuple[str, str]]) -> qap.Problem:
    exams, slot = list(DUE), np.arange(len(SLOTS))
    shared = np.zeros((len(exams), len(exams)), int)
    for (one, other), students in SHARED_STUDENTS.items():
        shared[exams.index(one), exams.index(other)] = students
    # A student suffers 8, 4, 2 or 1 for two exams that are 1, 2, 3 or 4 slots apart.
    apart = np.abs(slot - slot[:, None])
    strain = np.where(apart == 0, np.inf, 16 >> apart)
    late = np.maximum(slot - np.array([[SLOTS.index(due)] for due in DUE.values()]), 0)
    return qap.Problem(
        shared,
        strain,
        COST_PER_SLOT_LATE * late,
        forbidden=closed,
        facilities=exams,
        locations=SLOTS,
        capacity=2,
        rules=[qap.before("Algebra", "Chemistry")],
    )


closed = [("Chemistry", "Mon am"), ("Drawing", "Wed pm")]
first = qap.solve(timetable(closed), time_limit=10)
print(first.status, first.objective, first.mapping)

# The examiner for Algebra cannot come at the planned time. The old plan is the place to start.
assert first.mapping is not None
closed.append(("Algebra", first.mapping["Algebra"]))
second = qap.solve(timetable(closed), initial=first.mapping, time_limit=10)
print(second.status, second.objective, second.mapping)
