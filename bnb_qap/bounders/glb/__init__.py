"""The Gilmore-Lawler bound, in the square form and in the capacitated one."""
