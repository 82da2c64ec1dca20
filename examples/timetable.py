"""From a list of enrolments to a timetable.

No student sits two exams at once, and exams in close periods are a strain. The hall has 260 seats.
"""

import numpy as np

import bnb_qap as qap

# Made-up enrolments: each of 400 students takes three exams of their own degree, and one other.
random = np.random.default_rng(0)
EXAMS = [f"{degree} {k}" for degree in ("Art", "Biology", "Law", "Maths") for k in range(1, 7)]
enrolments = {
    student: {EXAMS[6 * (student % 4) + k] for k in random.permutation(6)[:3]}
    | {EXAMS[6 * random.integers(4)]}
    for student in range(400)
}

PERIODS = [f"{day} {half}" for day in ("Mon", "Tue", "Wed", "Thu", "Fri") for half in ("am", "pm")]
apart = np.abs(np.subtract.outer(range(len(PERIODS)), range(len(PERIODS))))

problem = qap.Problem(
    qap.flow_from_groups(enrolments),
    np.where(apart == 0, np.inf, 32 >> apart),
    locations=PERIODS,
    sizes={exam: sum(exam in taken for taken in enrolments.values()) for exam in EXAMS},
    capacity=260,
    rules=[
        qap.before("Maths 1", "Maths 2"),
        qap.together("Art 6", "Law 6"),
        qap.before("Law 1", "Law 2", penalty=200),
    ],
)
result = qap.solve(problem, time_limit=2)
print(result)
assert result.mapping is not None
print(problem.explain(result.mapping))
