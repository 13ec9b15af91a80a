"""Every job, in the order of the report."""

from . import large_files, library, listings, plugins, python, startup, trees

JOBS = [
    job
    for module in (trees, large_files, listings, startup, library, plugins, python)
    for job in module.JOBS
]
