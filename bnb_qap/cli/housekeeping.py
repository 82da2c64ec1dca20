"""``bnb-qap instances`` and ``bnb-qap compile``."""

from bnb_qap import api
from bnb_qap.cli import display, options
from bnb_qap.inputs.files import catalogue


def instances(as_json: options.AsJson = False) -> None:
    """List QAPLIB, with sizes and best known costs."""
    listed = catalogue.instances().values()
    if as_json:
        display.print_json([instance._asdict() for instance in listed])
        return
    rows = [(i.name, str(i.size), str(i.best_known), "yes" if i.proved else "no") for i in listed]
    display.print_table([("name", "size", "best known", "proved optimal"), *rows], right=(1, 2))


def compile() -> None:
    """Compile any kernel that the package does not hold, so that no later run has to."""
    with display.progress_display():
        api.precompile()
    print("the kernels are compiled")
