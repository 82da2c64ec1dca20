"""Why a problem has no solution: a simple reason, or a conflict."""
