"""What a server needs: workspaces, the job queue and workers."""

from engine.service._cache import Computed, ResultCache
from engine.service._queries import Query, long_range_receiver_query, noise_section_query
from engine.service._workers import WORKERS
from engine.service._workspace import KEPT_DAYS, Workspace, Workspaces

__all__ = [
    "KEPT_DAYS",
    "WORKERS",
    "Computed",
    "Query",
    "ResultCache",
    "Workspace",
    "Workspaces",
    "long_range_receiver_query",
    "noise_section_query",
]
