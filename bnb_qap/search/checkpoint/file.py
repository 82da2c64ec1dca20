"""Save a search to a file, and take it up again. See docs/reference/checkpoint-format.md."""

import hashlib
import json
import logging
import math
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from bnb_qap.bounders import may_use_basic
from bnb_qap.bounders.guided import StoredHint
from bnb_qap.bounders.protocol import Bounder
from bnb_qap.errors import InputError
from bnb_qap.model.parts.earlier_digest import earlier_digest
from bnb_qap.presolve.normalise import normalise
from bnb_qap.presolve.normalised import Normalised
from bnb_qap.presolve.scaling import scaled_to
from bnb_qap.search.checkpoint import decoding, earlier, root_hint
from bnb_qap.search.checkpoint.digest import digest_of
from bnb_qap.search.checkpoint.proof import Proof
from bnb_qap.search.state.search_state import SearchState
from bnb_qap.search.state.tree_status import TreeStatus
from bnb_qap.search.tree.node import Counts, root_node, row_bytes
from bnb_qap.system.atomic import check_writable, remove_drafts, write_atomically
from bnb_qap.system.settings import Settings

log = logging.getLogger("bnb_qap")

MAGIC, VERSION = b"bnb-qap checkpoint\n", 4
CHECKSUM_BYTES = 32
SOURCE = "the checkpoint"
ROUNDED_OTHERWISE = "the checkpoint rounded costs in another way, so only its solution is used"


class Checkpoint:
    """The file that belongs to one search."""

    def __init__(
        self,
        path: Path,
        settings: Settings,
        bounder: Bounder | None,
        state: SearchState,
        proof: Proof | None,
    ) -> None:
        """Resume from the file if it exists. Nothing is written until it has been accepted."""
        self._path, self._every, self._state = path, settings.checkpoint_every, state
        self._may_use_basic, self._proof = may_use_basic(bounder), proof
        self._digest = digest_of(state.normalised.model)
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
        nodes = list(self._state.open_nodes())
        records = np.array([(n.bound, n.share, n.pairs) for n in nodes], self._record())
        layout, hint = root_hint.encoded(nodes, root_node(self._state.normalised.root.allowed))
        try:
            more = {"root_hint": layout, "steps": self._proof and self._proof.mark()}
            header = json.dumps(self._header(len(nodes)) | more)
            content = b"".join([MAGIC, header.encode(), b"\n", records.tobytes(), hint])
            write_atomically(self._path, content + hashlib.sha256(content).digest())
        except InputError as error:
            log.warning("%s; the search goes on, and the last good checkpoint is kept", error)
        # However short the interval, saving leaves the search most of the time.
        self._due = time.monotonic() + max(self._every, 3 * (time.monotonic() - start))

    def _record(self) -> np.dtype[Any]:
        size, columns = self._state.normalised.root.linear.shape
        return np.dtype(
            [("bound", "<f8"), ("share", "<f8"), ("pairs", f"V{size * row_bytes(columns)}")]
        )

    def _header(self, node_count: int) -> dict[str, Any]:
        state, best = self._state, self._state.incumbent.permutation
        scaled, tree = state.normalised.scaled_to, state.tree
        return {
            "version": VERSION,
            "problem": self._digest,
            "open_nodes": node_count,
            "incumbent": None if best is None else best.tolist(),
            "runners_up": [p.tolist() for p in state.incumbent.permutations[1:]],
            "solutions": int(state.incumbent.wanted),
            "seated": _seated(state.normalised),
            "scaled_to": None if scaled is None else scaled.tolist(),
            "margin": state.normalised.precision.margin,
            "bound": _finite(state.bound()),
            "root_bound": _finite(tree.root_bound),
            "pruned_from": _finite(tree.pruned_from),
            "gap": state.incumbent.gap,
            "choice": tree.choice,
            "narrow": tree.is_narrow,
            "symmetry": tree.symmetry
            and [{"twins": g.twins.tolist(), "maps": g.maps.tolist()} for g in tree.symmetry],
            "nodes_per_depth": state.counts.per_depth.tolist(),
            "trial_bounds": state.counts.trial_bounds,
            "fallbacks": state.counts.fallbacks,
            "work": state.counts.work,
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
            if header["problem"] != self._digest_in(header["version"]):
                raise self._refusal("is the checkpoint of another problem")
            self._resume_proof(header.get("steps"))
            self._restore(header, records)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, IndexError, OverflowError):
            raise self._refusal("is damaged: its content makes no sense") from None

    def _digest_in(self, version: int) -> str | None:
        if version < VERSION:
            return earlier_digest(self._state.normalised.model, version)
        return self._digest

    def _resume_proof(self, mark: Any) -> None:
        """To go on in the other way would throw away either the tree or its steps."""
        if self._proof and mark:
            self._proof.begin(mark)
        elif self._proof:
            raise self._refusal("is of a search that wrote no proof, so none can be made from it")
        elif mark:
            raise self._refusal("is of a search that writes a proof, and goes on only with one")

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self._path} {cause}. It is left untouched; name another file")

    def _restore(self, header: dict[str, Any], stored: bytes) -> None:
        """Take over as much as still holds: the solutions, then the bound, then the tree."""
        state = self._state
        if not self._restore_form(header.get("seated", [])):
            state.offer(SOURCE, *earlier.solutions_beside_rounded_rows(header, state.normalised))
            log.warning(ROUNDED_OTHERWISE)
            return
        records = np.frombuffer(stored, self._record(), header["open_nodes"])
        hint = root_hint.decoded(header.get("root_hint", []), stored[records.nbytes :])
        per_depth = np.array(header["nodes_per_depth"], np.int64)
        decoding.require(len(records) == header["open_nodes"])
        decoding.require(per_depth.shape == state.counts.per_depth.shape)
        is_enough = header.get("solutions", 1) >= state.incumbent.wanted
        # The scale comes first: at a coarser one, the solutions' costs might count as one.
        same_scale = is_enough and self._restore_scale(header)
        state.offer(SOURCE, *decoding.solutions(header, state.normalised))
        counts = int(header["trial_bounds"]), int(header["fallbacks"]), float(header["work"])
        state.resume_counts(Counts(per_depth, *counts))
        if not is_enough:
            log.warning(
                "the checkpoint sought fewer solutions, so only those that it found are used"
            )
        elif not same_scale or (header["version"] < 3 and not earlier.is_sound(header, state)):
            log.warning(ROUNDED_OTHERWISE)
        else:
            state.raise_bound(SOURCE, _number(header["bound"], -math.inf))
            self._restore_tree(header, records, hint)

    def _restore_form(self, rows: list[int]) -> bool:
        """Go to the form of the stored nodes, and say whether it has these rows: none if square."""
        state = self._state
        if bool(rows) != state.normalised.is_capacitated:
            state.reform(normalise(state.normalised.model, may_drop_idle=bool(rows)))
        return rows == _seated(state.normalised)

    def _restore_tree(self, header: dict[str, Any], records: Any, hint: StoredHint | None) -> None:
        state = self._state
        if header["gap"] > state.incumbent.gap:
            log.warning(
                "the checkpoint pruned to a wider gap, so only its solution and bound are used"
            )
            return
        symmetry = None
        if header["symmetry"]:
            shape = state.normalised.root.linear.shape
            rows, columns = map(decoding.group, header["symmetry"], shape)
            symmetry = rows, columns
        decoding.require(isinstance(header["choice"], str | None))
        status = TreeStatus(
            symmetry=symmetry,
            choice=header["choice"] if symmetry else None,
            is_narrow=bool(header.get("narrow")),
            root_bound=_number(header["root_bound"], math.nan),
            pruned_from=_number(header["pruned_from"], math.inf),
            work=state.counts.work,
        )
        nodes = decoding.nodes(records, state.normalised)
        decoding.require(hint is None or len(nodes) == 1)
        state.resume_tree([nodes[0]._replace(hint=hint)] if hint else nodes, status)
        log.info("resuming from %s, with %d open nodes", self._path, len(records))

    def _restore_scale(self, header: dict[str, Any]) -> bool:
        """Go to the scale of the stored bounds, and say whether they can be trusted."""
        state = self._state

        def has_margin(normalised: Normalised) -> bool:
            return math.isclose(header["margin"], normalised.precision.margin, rel_tol=1e-6)

        if header["version"] == 1 or (header["scaled_to"] is None and has_margin(state.normalised)):
            return True
        known = header["scaled_to"] and decoding.solution(header["scaled_to"], state.normalised)
        decoding.require(known is None or state.normalised.root.admits(known))
        scaled = scaled_to(state.normalised, known, state.incumbent.gap, self._may_use_basic)
        if has_margin(scaled):
            state.rescale(scaled)
        return has_margin(scaled)


def _seated(normalised: Normalised) -> list[int]:
    """The facilities that are rows of a capacitated root. None are listed for a square one."""
    return normalised.facilities.tolist() if normalised.is_capacitated else []


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _number(value: Any, default: float) -> float:
    return default if value is None else float(value)
