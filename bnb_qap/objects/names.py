"""Names that a `Problem` took from a numbered index."""

from bnb_qap.model.names import Numbered

__all__ = ["Numbered"]
