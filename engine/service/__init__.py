"""What a server needs: workspaces, the job queue and workers."""

from engine.service._cache import ResultCache
from engine.service._latest import Computed
from engine.service._queries import Query, long_range_receiver_query, noise_section_query, remedy_query
from engine.service._workers import WORKERS
from engine.service._workspace import DELETED_KEPT_DAYS, KEPT_DAYS, SAMPLE, Listed, Workspace, Workspaces

__all__ = [
    "DELETED_KEPT_DAYS",
    "KEPT_DAYS",
    "SAMPLE",
    "WORKERS",
    "Computed",
    "Listed",
    "Query",
    "ResultCache",
    "Workspace",
    "Workspaces",
    "long_range_receiver_query",
    "noise_section_query",
    "remedy_query",
]
