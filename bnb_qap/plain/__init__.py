"""The plain QAP that the search solves: a square minimisation, at a scale that float64 can hold."""
