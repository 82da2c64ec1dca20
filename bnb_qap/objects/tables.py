"""What `flow_from_groups` returns."""

from bnb_qap.inputs.tables.table import Table

__all__ = ["Table"]
