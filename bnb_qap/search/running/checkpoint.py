"""Save a search to a file, and take it up again. docs/long-runs.md describes the format."""

import hashlib
import json
import logging
import math
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from bnb_qap.errors import InputError
from bnb_qap.plain.normalise import Normalised, normalise
from bnb_qap.plain.scaling import scaled_to
from bnb_qap.problem import Problem, allowed_pairs, is_classic
from bnb_qap.search.tree.dive.orbits import Group
from bnb_qap.search.tree.frontier import Frontier
from bnb_qap.search.tree.job import CHOICES
from bnb_qap.search.tree.ledger import Ledger
from bnb_qap.search.tree.node import Counts, Node, row_bytes
from bnb_qap.system.atomic import check_writable, remove_drafts, write_atomically

log = logging.getLogger("bnb_qap")

MAGIC, VERSION = b"bnb-qap checkpoint\n", 2
CHECKSUM_BYTES = 32


class Checkpoint:
    """The file that belongs to one ledger."""

    def __init__(self, path: Path, every: float, ledger: Ledger) -> None:
        """Resume from the file if it exists. Nothing is written until it has been accepted."""
        self._path, self._every, self._ledger = path, every, ledger
        self._digest = digest_of(ledger.normalised.problem)
        check_writable(path)
        if os.path.exists(path):
            self._resume()
        remove_drafts(path)
        self._due = time.monotonic() + every

    def save_if_due(self) -> None:
        """Save now and then."""
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        """Write the file. A failure is only a warning: the search and the last file are intact."""
        start = time.monotonic()
        nodes = list(self._ledger.open_nodes())
        records = np.array([(n.bound, n.share, n.pairs) for n in nodes], self._record())
        content = MAGIC + json.dumps(self._header(len(nodes))).encode() + b"\n" + records.tobytes()
        try:
            write_atomically(self._path, content + hashlib.sha256(content).digest())
        except InputError as error:
            log.warning("%s; the search goes on, and the last good checkpoint is kept", error)
        # However short the interval, saving leaves the search most of the time.
        self._due = time.monotonic() + max(self._every, 3 * (time.monotonic() - start))

    def _record(self) -> np.dtype[Any]:
        size, columns = self._ledger.normalised.root.linear.shape
        return np.dtype(
            [("bound", "<f8"), ("share", "<f8"), ("pairs", f"V{size * row_bytes(columns)}")]
        )

    def _header(self, node_count: int) -> dict[str, Any]:
        ledger, best = self._ledger, self._ledger.incumbent.permutation
        scaled = ledger.normalised.scaled_to
        return {
            "version": VERSION,
            "problem": self._digest,
            "open_nodes": node_count,
            "incumbent": None if best is None else best.tolist(),
            "runners_up": [p.tolist() for p in ledger.incumbent.permutations[1:]],
            "solutions": int(ledger.incumbent.wanted),
            "seated": ledger.normalised.facilities.tolist() * ledger.normalised.is_seated,
            "scaled_to": None if scaled is None else scaled.tolist(),
            "margin": ledger.normalised.precision.margin,
            "bound": _finite(ledger.bound()),
            "root_bound": _finite(ledger.root_bound),
            "pruned_from": _finite(ledger.pruned_from),
            "gap": ledger.gap,
            "choice": ledger.choice and ledger.choice.name,
            "narrow": ledger.narrow,
            "expected_work": ledger.expected_work and _finite(ledger.expected_work),
            "symmetry": ledger.symmetry
            and [{"twins": g.twins.tolist(), "maps": g.maps.tolist()} for g in ledger.symmetry],
            "nodes_per_depth": ledger.counts.per_depth.tolist(),
            "trial_bounds": ledger.counts.trials,
            "fallbacks": ledger.counts.fallbacks,
            "work": ledger.counts.work,
        }

    def _resume(self) -> None:
        try:
            data = self._path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}") from None
        content, checksum = data[:-CHECKSUM_BYTES], data[-CHECKSUM_BYTES:]
        if not data.startswith(MAGIC):
            raise self._refusal("is not a bnb-qap checkpoint, or is damaged")
        if hashlib.sha256(content).digest() != checksum:
            raise self._refusal("is damaged: its checksum is wrong")
        line, _, records = content[len(MAGIC) :].partition(b"\n")
        try:
            header = json.loads(line)
            if header["version"] not in (1, VERSION):
                raise self._refusal(f"has format version {header['version']}: upgrade bnb-qap")
            if header["problem"] != self._digest:
                raise self._refusal("is the checkpoint of another problem")
            self._restore_form(header.get("seated", []))
            self._restore(header, np.frombuffer(records, self._record()))
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, IndexError, OverflowError):
            raise self._refusal("is damaged: its content makes no sense") from None

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self._path} {cause}. It is left untouched; name another file")

    def _restore_form(self, rows: list[int]) -> None:
        """Go to the form in which the nodes were stored: rectangular with these rows, or square."""
        ledger = self._ledger
        if bool(rows) != ledger.normalised.is_seated:
            ledger.reform(normalise(ledger.normalised.problem, may_seat=bool(rows)))
        _require(rows == ledger.normalised.facilities.tolist() * ledger.normalised.is_seated)

    def _restore(self, header: dict[str, Any], records: Any) -> None:
        ledger, size = self._ledger, self._ledger.normalised.root.size
        _require(len(records) == header["open_nodes"] and len(header["nodes_per_depth"]) == size)
        if header["incumbent"] is not None:
            found = header["incumbent"], *header.get("runners_up", [])
            ledger.incumbent.offer(*(_solution(values, ledger.normalised) for values in found))
        is_enough = header.get("solutions", 1) >= ledger.incumbent.wanted
        same_scale = is_enough and self._restore_scale(header)
        per_depth = np.array(header["nodes_per_depth"], np.int64)
        counts = int(header["trial_bounds"]), int(header["fallbacks"]), float(header["work"])
        ledger.counts = Counts(per_depth, *counts)
        ledger.nodes_resumed = ledger.counts.nodes
        if not is_enough:
            log.warning(
                "the checkpoint sought fewer solutions, so only those that it found are used"
            )
            return
        if not same_scale:
            log.warning("the checkpoint rounded large entries otherwise; only its solution is used")
            return
        ledger.note_floor(_number(header["bound"], -math.inf))
        if header["gap"] > ledger.gap:
            log.warning(
                "the checkpoint pruned to a wider gap, so only its solution and bound are used"
            )
            return
        ledger.frontier = Frontier(_nodes(records, ledger.normalised), ledger.frontier.room)
        ledger.root_bound = _number(header["root_bound"], math.nan)
        ledger.pruned_from = _number(header["pruned_from"], math.inf)
        ledger.choice = {choice.name: choice for choice in CHOICES}.get(header["choice"])
        ledger.narrow = bool(header.get("narrow"))
        ledger.expected_work = _number(header.get("expected_work"), 0.0) or None
        if header["symmetry"]:
            rows, columns = map(_group, header["symmetry"], ledger.normalised.root.linear.shape)
            ledger.symmetry = rows, columns
        log.info("resuming from %s, with %d open nodes", self._path, len(records))

    def _restore_scale(self, header: dict[str, Any]) -> bool:
        """Go to the scale of the stored bounds, and say whether they can be trusted."""
        ledger = self._ledger
        if header["version"] == 1:
            # With real data, that version pruned by its margin where this passed the tolerance.
            precision, cost = ledger.normalised.precision, ledger.incumbent.cost
            return bool(precision.step) or precision.is_lost_in_leeway(cost)
        if header["scaled_to"] is not None:
            known = _solution(header["scaled_to"], ledger.normalised)
            _require(ledger.normalised.root.admits(known))
            ledger.rescale(scaled_to(ledger.normalised, known, ledger.gap, ledger.may_use_glb))
        return math.isclose(header["margin"], ledger.normalised.precision.margin, rel_tol=1e-6)


def digest_of(problem: Problem) -> str:
    """What identifies a problem: its numbers and constraints, but not its names."""
    digest = hashlib.sha256()
    pinned = np.array(sorted(problem.fixed.items())).ravel()
    facts = [*problem.linear.shape, problem.maximize, *pinned]
    parts = [facts, problem.flow, problem.distance, problem.linear, allowed_pairs(problem)]
    if not is_classic(problem):
        parts.append(problem.capacity)
        parts += [x for r in problem.rules for x in ([r.first, r.second], np.packbits(r.allowed))]
    for part in parts:
        digest.update((np.asarray(part, "<f8") + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _number(value: Any, default: float) -> float:
    return default if value is None else float(value)


def _require(condition: Any) -> None:
    """Kernels check no bounds, so nothing malformed may reach them."""
    if not condition:
        raise ValueError


def _permutations(rows: Any, size: int) -> Any:
    array = np.array(rows, np.int16).reshape(len(rows), size)
    _require((np.sort(array) == np.arange(size)).all())
    return array


def _solution(values: Any, normalised: Normalised) -> Any:
    size, columns = normalised.root.linear.shape
    if not normalised.is_seated:
        return _permutations([values], size)[0].astype(np.int64)
    placed = np.array(values, np.int64).reshape(size)
    _require(((placed >= 0) & (placed < columns)).all())
    return placed


def _group(side: dict[str, Any], size: int) -> Group:
    twins = np.array(side["twins"], np.int64).reshape(size)
    _require(((twins >= 0) & (twins < size)).all())
    return Group(twins, _permutations(side["maps"], size))


def _nodes(records: Any, normalised: Normalised) -> list[Node]:
    size, m = normalised.root.linear.shape
    packed = records["pairs"].copy().view(np.uint8).reshape(len(records), size, row_bytes(m))
    is_fixed = (packed[:, :, m // 8] >> m % 8 & 1).astype(bool)
    # A fixed row has one column beside its flag. In the square form no two have the same.
    fixed_rows, depths = packed * is_fixed[:, :, None], is_fixed.sum(axis=1)
    _require((np.bitwise_count(fixed_rows).sum(axis=2, dtype=np.int16) == 2 * is_fixed).all())
    used = np.bitwise_count(np.bitwise_or.reduce(fixed_rows, axis=1)).sum(axis=1)
    _require(
        (normalised.is_seated or (used == depths + (depths > 0)).all()) and (depths < size).all()
    )
    _require(not (packed[:, :, -1] >> m % 8 > 1).any() and not np.isnan(records["bound"]).any())
    return [
        Node(bound, size - depth, pairs, share)
        for (bound, share, pairs), depth in zip(records.tolist(), depths.tolist(), strict=True)
    ]
