"""The value classes under their released module name, where pickles and `_native` look them up."""

from blobpath._path import Entry, Stat
from blobpath._pure import SerialisedBlobPath
from blobpath._results import Action, Progress, Report, Usage, Written

__all__ = [
    "Action",
    "Entry",
    "Progress",
    "Report",
    "SerialisedBlobPath",
    "Stat",
    "Usage",
    "Written",
]

# New pickles name this module too, so that every release can read them.
for _name in __all__:
    globals()[_name].__module__ = __name__
