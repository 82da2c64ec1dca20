"""The stated limits on a problem."""

from bnb_qap.errors import InputError

# The most locations, and the most facilities that a tree is searched for.
MAX_SIZE = 256
MAX_FACILITIES, MAX_RULES = 5000, 1_000_000
# A count of facilities past this, or an infinite one, limits nothing.
UNLIMITED = 2**31 - 1


def check_size(size: int, what: str, limit: int = MAX_SIZE) -> None:
    """Refuse a size past the limit."""
    if size > limit:
        other = f" facilities, on {MAX_SIZE} locations" if limit == MAX_FACILITIES else ""
        raise InputError(f"{what} has size {size:,}; the limit is {limit:,}{other}")


def limit_of(role: str) -> int:
    """The size limit of the flow, the distance or the linear term."""
    return MAX_SIZE if role == "distance" else MAX_FACILITIES
