"""Running a search: the loop that decides what runs, its threads and its limits."""
