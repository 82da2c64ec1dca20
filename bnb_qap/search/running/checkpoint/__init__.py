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
from bnb_qap.search.running.checkpoint import decoding, earlier
from bnb_qap.search.running.checkpoint.digest import digest_of
from bnb_qap.search.tree.frontier import Frontier
from bnb_qap.search.tree.job import CHOICES
from bnb_qap.search.tree.ledger import Ledger
from bnb_qap.search.tree.node import Counts, row_bytes
from bnb_qap.settings import Settings
from bnb_qap.system.atomic import check_writable, remove_drafts, write_atomically

log = logging.getLogger("bnb_qap")

MAGIC, VERSION = b"bnb-qap checkpoint\n", 3
CHECKSUM_BYTES = 32
ROUNDED_OTHERWISE = "the checkpoint rounded costs in another way, so only its solution is used"


class Checkpoint:
    """The file that belongs to one ledger."""

    def __init__(self, path: Path, settings: Settings, ledger: Ledger) -> None:
        """Resume from the file if it exists. Nothing is written until it has been accepted."""
        self._path, self._every, self._ledger = path, settings.checkpoint_every, ledger
        self._digest = digest_of(ledger.normalised.problem, VERSION)
        check_writable(path)
        if os.path.exists(path):
            self._resume()
        remove_drafts(path)
        self._due = time.monotonic() + self._every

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
            if header["version"] not in range(1, VERSION + 1):
                raise self._refusal(f"has format version {header['version']}: upgrade bnb-qap")
            if header["problem"] != digest_of(self._ledger.normalised.problem, header["version"]):
                raise self._refusal("is the checkpoint of another problem")
            self._restore(header, records)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, IndexError, OverflowError):
            raise self._refusal("is damaged: its content makes no sense") from None

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self._path} {cause}. It is left untouched; name another file")

    def _restore(self, header: dict[str, Any], stored: bytes) -> None:
        """Take over as much as still holds: the solutions, then the bound, then the tree."""
        ledger = self._ledger
        if not self._restore_form(header.get("seated", [])):
            ledger.incumbent.offer(
                *earlier.solutions_beside_rounded_rows(header, ledger.normalised)
            )
            log.warning(ROUNDED_OTHERWISE)
            return
        records = np.frombuffer(stored, self._record())
        per_depth = np.array(header["nodes_per_depth"], np.int64)
        decoding.require(len(records) == header["open_nodes"])
        decoding.require(per_depth.shape == ledger.counts.per_depth.shape)
        is_enough = header.get("solutions", 1) >= ledger.incumbent.wanted
        # The scale comes first: at a coarser one, the solutions' costs might count as one.
        same_scale = is_enough and self._restore_scale(header)
        ledger.incumbent.offer(*decoding.solutions(header, ledger.normalised))
        counts = int(header["trial_bounds"]), int(header["fallbacks"]), float(header["work"])
        ledger.counts = Counts(per_depth, *counts)
        ledger.nodes_resumed = ledger.counts.nodes
        if not is_enough:
            log.warning(
                "the checkpoint sought fewer solutions, so only those that it found are used"
            )
        elif not same_scale or (header["version"] < 3 and not earlier.is_sound(header, ledger)):
            log.warning(ROUNDED_OTHERWISE)
        else:
            ledger.note_floor(_number(header["bound"], -math.inf))
            self._restore_tree(header, records)

    def _restore_form(self, rows: list[int]) -> bool:
        """Go to the form of the stored nodes, and say whether it has these rows: none if square."""
        ledger = self._ledger
        if bool(rows) != ledger.normalised.is_seated:
            ledger.reform(normalise(ledger.normalised.problem, may_seat=bool(rows)))
        return rows == ledger.normalised.facilities.tolist() * ledger.normalised.is_seated

    def _restore_tree(self, header: dict[str, Any], records: Any) -> None:
        ledger = self._ledger
        if header["gap"] > ledger.gap:
            log.warning(
                "the checkpoint pruned to a wider gap, so only its solution and bound are used"
            )
            return
        ledger.frontier = Frontier(decoding.nodes(records, ledger.normalised), ledger.frontier.room)
        ledger.root_bound = _number(header["root_bound"], math.nan)
        ledger.pruned_from = _number(header["pruned_from"], math.inf)
        ledger.choice = {choice.name: choice for choice in CHOICES}.get(header["choice"])
        ledger.narrow = bool(header.get("narrow"))
        ledger.expected_work = _number(header.get("expected_work"), 0.0) or None
        if header["symmetry"]:
            rows, columns = map(
                decoding.group, header["symmetry"], ledger.normalised.root.linear.shape
            )
            ledger.symmetry = rows, columns
        log.info("resuming from %s, with %d open nodes", self._path, len(records))

    def _restore_scale(self, header: dict[str, Any]) -> bool:
        """Go to the scale of the stored bounds, and say whether they can be trusted."""
        ledger = self._ledger

        def has_margin(normalised: Normalised) -> bool:
            return math.isclose(header["margin"], normalised.precision.margin, rel_tol=1e-6)

        if header["version"] == 1 or (
            header["scaled_to"] is None and has_margin(ledger.normalised)
        ):
            return True
        known = header["scaled_to"] and decoding.solution(header["scaled_to"], ledger.normalised)
        decoding.require(known is None or ledger.normalised.root.admits(known))
        scaled = scaled_to(ledger.normalised, known, ledger.gap, ledger.may_use_glb)
        if has_margin(scaled):
            ledger.rescale(scaled)
        return has_margin(scaled)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _number(value: Any, default: float) -> float:
    return default if value is None else float(value)
