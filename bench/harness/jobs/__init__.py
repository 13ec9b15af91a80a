"""Every job, in the order of the report."""

from . import (
    distant_listings,
    distant_transfers,
    large_files,
    library,
    listings,
    plugins,
    python,
    startup,
    trees,
)

ON_LOOPBACK = (trees, large_files, listings, startup, library, plugins, python)
JOBS = [
    job for module in (distant_transfers, distant_listings, *ON_LOOPBACK) for job in module.JOBS
]
