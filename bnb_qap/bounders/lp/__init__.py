"""The capacitated form as a programme in 0-1 variables, and the linear bounds on it."""
