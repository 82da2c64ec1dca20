"""An assignment, drawn with Matplotlib. Names are never read as its markup."""

import io
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from bnb_qap.errors import InputError, printable
from bnb_qap.inputs.python.assignments import whole_assignment
from bnb_qap.model.model import Model
from bnb_qap.result import Progress, Solution, number
from bnb_qap.system.arrays import Ints

FLOWS_PER_FACILITY = 2
# About how many letters fit along the bars, and how many locations are labelled.
LETTERS, MOST_LABELS = 120, 64


class Picture(Figure):
    """A figure that a notebook shows even if pyplot has not been imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def literal(name: object) -> str:
    """A name as Matplotlib must be given it, to show it as it is."""
    return printable(name).replace("$", r"\$")


def plotted(model: Model, result: Progress | Solution) -> Figure:
    """See `bnb_qap.plot`."""
    if result.assignment is None:
        raise InputError(
            f"there is no assignment to draw: {getattr(result, 'reason', None) or 'none was found'}"
        )
    assignment = whole_assignment(result.assignment, model.axes)
    with rc_context({"text.usetex": False}):
        figure = Picture(figsize=(9, height_for(model)), layout="constrained")
        draw(figure.add_subplot(), model, assignment)
        figure.suptitle(
            f"cost {number(result.objective)}, {getattr(result, 'status', '')}".strip(", ")
        )
    return figure


def _is_a_layout(model: Model) -> bool:
    return model.coordinates is not None and not model.is_shared


def height_for(model: Model) -> float:
    """In inches."""
    return 4.5 if _is_a_layout(model) else 1.6 + 0.25 * min(model.axes[1].size, MOST_LABELS)


def draw(panel: Any, model: Model, assignment: Ints) -> None:
    """The layout, or else the loads."""
    (_draw_layout if _is_a_layout(model) else _draw_loads)(panel, model, assignment)


def _draw_loads(panel: Any, model: Model, assignment: Ints) -> None:
    """A bar for each location, in which each facility is as long as its size."""
    loads, (facilities, locations) = model.loads[0], (axis.labels for axis in model.axes)
    order, carried = np.argsort(assignment, kind="stable"), loads.carried(assignment)
    places, sizes, m = assignment[order], loads.sizes[order] / loads.scale, len(locations)
    starts = np.cumsum(sizes) - sizes - (np.cumsum(carried) - carried)[places] / loads.scale
    # A capacity far beyond every load would only squeeze the bars.
    binds = (loads.most < loads.sizes.sum()) & (loads.most <= 3 * carried.max())
    widest = max(carried.max(), loads.most[binds].max(initial=0)) / loads.scale or 1.0
    for j in range(m):
        spans = list(zip(starts[places == j], sizes[places == j], strict=True))
        panel.broken_barh(spans, (j - 0.4, 0.8), facecolor="#a9cbe8", edgecolor="white")
    for i, j, start, size in zip(order.tolist(), places, starts, sizes, strict=True):
        if m <= MOST_LABELS and len(str(facilities[i])) <= LETTERS * size / widest - 0.5:
            panel.text(
                start + size / 2, j, literal(facilities[i]), ha="center", va="center", size=8
            )
    for limits, shown, look in (
        (loads.most, binds, {"color": "C3", "label": "capacity"}),
        (loads.least, loads.least > 0, {"color": "C2", "label": "least load"}),
    ):
        if len(rows := np.flatnonzero(shown)):
            panel.vlines(limits[rows] / loads.scale, rows - 0.48, rows + 0.48, **look)
    if binds.any() or loads.least.any():
        panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    labelled = range(0, m, -(-m // MOST_LABELS))
    panel.set_yticks(labelled, [literal(locations[j]) for j in labelled])
    label = "facilities" if loads.counts_heads else "load"
    panel.set(xlabel=label, xlim=(0, 1.02 * widest), ylim=(m - 0.5, -0.5))
    panel.locator_params(axis="x", integer=loads.scale == 1)


def _draw_layout(panel: Any, model: Model, assignment: Ints) -> None:
    flow = model.term.flow
    points = np.pad(np.asarray(model.coordinates), ((0, 0), (0, 1)))[:, :2]
    placed, flows = points[assignment], np.triu(np.abs(flow + flow.T), 1)
    heaviest = np.argsort(flows, axis=None)[-FLOWS_PER_FACILITY * len(flows) :]
    for i, k in zip(*np.unravel_index(heaviest, flows.shape), strict=True):
        if flows[i, k]:
            # Curves keep a long flow from hiding behind the short ones in line with it.
            look: dict[str, Any] = {
                "arrowstyle": "-",
                "connectionstyle": "arc3,rad=0.15",
                "alpha": 0.5,
            }
            look |= {"linewidth": 0.5 + 6 * flows[i, k] / flows.max(), "color": "C0"}
            panel.annotate("", placed[i], placed[k], arrowprops=look)
    panel.scatter(*points.T, s=90, facecolor="white", edgecolor="grey", zorder=4)
    panel.scatter(*placed.T, s=90, color="C1", zorder=5)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    for name, point in zip(model.axes[0].labels, placed, strict=True):
        above = {"xytext": (0, 9), "textcoords": "offset points", "ha": "center"}
        panel.annotate(literal(name), point, bbox=box, zorder=6, **above)
    panel.set_title("the layout, with its heaviest flows")
    panel.set_aspect("equal", adjustable="datalim")
    panel.margins(0.15)
