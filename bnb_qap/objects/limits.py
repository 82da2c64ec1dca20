"""The stated limits on a problem."""

from bnb_qap.errors import InputError

MAX_SIZE = 256
# Below this, float64 holds every integer, so every sum of costs is exact.
EXACT_LIMIT = 2.0**53
# Leaves real data room to be squared and summed inside the bounds.
REAL_LIMIT = 1e150


def check_size(size: int, what: str) -> None:
    """Refuse a size past the limit."""
    if size > MAX_SIZE:
        raise InputError(f"{what} has size {size:,}; the limit is {MAX_SIZE}")
