"""The promise of release 0.1: a program written for it keeps working, and what it stored opens.

The data in tests/data/release-0.1 were written by commit 751da66, and are never regenerated. If a
test here fails, mend the code. Later versions may add names, keywords, flags, fields and statuses,
so the tests ask only that what was there still is, with the same position, default and meaning.
They use nothing but the public interface.
"""
