"""Every job, in the order of the report."""

from . import (
    distant_listings,
    distant_mounts,
    distant_reads,
    distant_transfers,
    javascript,
    large_files,
    library,
    listings,
    plugins,
    python,
    python_reads,
    startup,
    trees,
)

LANGUAGES = (python, python_reads, javascript)
ON_LOOPBACK = (trees, large_files, listings, startup, library, plugins, *LANGUAGES)
DISTANT = (distant_transfers, distant_listings, distant_reads, distant_mounts)
JOBS = [job for module in (*DISTANT, *ON_LOOPBACK) for job in module.JOBS]
