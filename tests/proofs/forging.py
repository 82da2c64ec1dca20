"""Take a proof apart into its fields, and put fields together as a file with a good checksum."""

import hashlib
import io
from unittest import mock

import numpy as np

from bnb_qap.presolve import for_proofs
from bnb_qap.problem import model_of
from bnb_qap.proofs import checker, steps

# Among the fields of a proof: its claim. They begin with the version and the problem's digest.
CLAIM = 2


def encoded(field):
    """Bytes stay as they are. An int is a number, and anything else an array."""
    if isinstance(field, bytes):
        return field
    return steps.numbers(field) if isinstance(field, int) else steps.array(field)


def tables_of(problem):
    return for_proofs.tables_of(model_of(problem))


def sealed(fields):
    content = checker.MAGIC + b"".join(map(encoded, fields))
    return content + hashlib.sha256(content).digest()


def head(problem, claim, solution=None):
    digest = checker.digest_of(checker.root_of(**tables_of(problem)))
    return [checker.VERSION, digest, claim, *([0] if solution is None else [1, solution])]


def check(problem, data):
    return checker.check(io.BytesIO(data), **tables_of(problem))


def certificate(size, **changes):
    """The fields of a certificate that is empty but for these changes."""
    fields = {
        **{"turned": 0, "precision": 1, "of_squares": 0, "squares": 0, "width": 0},
        **{"directions": [], "weights": [], "offsets": []},
        **{"of_triangles": 0, "regions": 0, "members": []},
        **{"triangles": 0, "region": [], "corners": [], "multipliers": []},
        **{"of_prices": 0, "prices": np.zeros(2 * size**3)},
    }
    assert changes.keys() <= fields.keys()
    return [b"C", *(fields | changes).values()]


def fields_of(problem, data):
    """Those of a proof that holds, as the checker reads them."""
    fields, depth = [], [0]

    def recorded(method):
        def read(reader, *arguments):
            depth[0] += 1
            field = method(reader, *arguments)
            depth[0] -= 1
            fields.extend([] if depth[0] else [field])
            return field

        return read

    names = "__init__", "take", "number", "array"
    spy = type("Spy", (checker.Reader,), {n: recorded(getattr(checker.Reader, n)) for n in names})
    with mock.patch.object(checker, "Reader", spy):
        check(problem, data)
    assert sealed(fields[1:]) == data
    return fields[1:]


def by_step(fields):
    """The fields of the head, and a list of those of each step."""
    starts = [k for k, field in enumerate(fields) if isinstance(field, bytes) and len(field) == 1]
    return fields[: starts[0]], [
        fields[a:b] for a, b in zip(starts, [*starts[1:], None], strict=True)
    ]
