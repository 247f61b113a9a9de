"""Files in and out. `reading` turns a path into a history, in three steps.

1. `formats` makes tables and arrays of the bytes; `variables` and `folders` choose among them.
2. `roles` says what each column is for, with `design` for the subjects, trials and times.
3. `states` (with `timeline`) or `events` builds the history.
"""

from l1nb.files.reading import read

__all__ = ["read"]
