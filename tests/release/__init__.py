"""A program written for an earlier release keeps working, and what it stored opens.

Each folder tests/data/release-COMMIT was written by that commit, and is never regenerated. If a
test here fails, mend the code. Later versions may add names, keywords, flags, fields and statuses,
so the tests ask only that what was there still is, with the same position, default and meaning.
They use nothing but the public interface.
"""
