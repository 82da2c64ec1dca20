"""Imports run one way, those inside functions included."""

import ast
from pathlib import Path

import networkx as nx
import pytest

import bnb_qap

PACKAGE = Path(bnb_qap.__file__).parent
# A module may import from its own layer and from those below, as docs/architecture.md lists them.
LAYERS = [
    ["__main__", "cli"],
    ["", "api", "comparison", "scipy_style", "splittings"],
    ["drawing", "io"],
    ["search"],
    ["search.subsolvers"],
    ["search.running"],
    ["search.state", "search.parameters", "search.reasons"],
    ["search.heuristic"],
    ["search.tree"],
    ["bounders"],
    ["plain.normalise", "plain.scaling"],
    ["constraints"],
    ["plain"],
    ["proofs"],
    ["problem", "settings", "subproblem"],
    ["explanation", "model", "requirements", "result", "rule_doubts", "rule_set", "rules"],
    ["objects"],
    ["kernels"],
    ["system"],
    ["accepted", "arrays", "errors"],
]


@pytest.fixture(scope="module")
def imports():
    paths = {
        ".".join(p.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): p
        for p in PACKAGE.rglob("*.py")
    }
    graph = nx.DiGraph()
    graph.add_nodes_from(paths)
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom | ast.Import):
                source = getattr(node, "module", None)
                for alias in node.names:
                    whole = f"{source}.{alias.name}" if source else alias.name
                    if (target := whole if whole in paths else source) in paths:
                        graph.add_edge(module, target)
    return graph


def layer_of(module):
    name = module.removeprefix("bnb_qap").removeprefix(".")
    owners = [
        (len(part), k)
        for k, layer in enumerate(LAYERS)
        for part in layer
        if f"{name}.".startswith(f"{part}.")
    ]
    assert owners, f"{module} belongs to no layer"
    return max(owners)[1]


def test_no_import_runs_upwards(imports):
    assert imports.number_of_edges() > 100
    assert [(a, b) for a, b in imports.edges if layer_of(b) < layer_of(a)] == []


def test_there_is_no_circle(imports):
    assert next(nx.simple_cycles(imports), None) is None
