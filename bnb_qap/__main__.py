"""``python -m bnb_qap`` is the ``bnb-qap`` command."""

from bnb_qap.cli import main

main()
