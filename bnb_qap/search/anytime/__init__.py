"""The best solution and the best bound, where a proof is out of reach."""
