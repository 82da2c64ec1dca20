"""The problem by position: a linear table, a mask, and a list of parts."""
