"""The convex quadratic programming bound of Anstreicher and Brixius."""
