"""Place a circuit's qubits on a chip, so that the pairs that interact most are closest."""

import networkx as nx

import bnb_qap as qap

gates = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (0, 1), (4, 5), (2, 5), (5, 6), (1, 6), (2, 3)]
# Directed edges count once each, and parallel ones add up.
circuit = nx.MultiDiGraph((f"q{control}", f"q{target}") for control, target in gates)
chip = nx.convert_node_labels_to_integers(nx.hexagonal_lattice_graph(2, 2), first_label=1)

problem = qap.Problem(circuit, chip)
result = qap.solve(problem)
print(f"{result.status}: the gates span {result.objective} couplings in all")
print(result.mapping)
