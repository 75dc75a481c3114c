"""What a server needs: workspaces, the job queue and workers."""

from engine.service._maps import Computed, Maps
from engine.service._workers import WORKERS
from engine.service._workspace import KEPT_DAYS, Workspace, Workspaces

__all__ = ["KEPT_DAYS", "WORKERS", "Computed", "Maps", "Workspace", "Workspaces"]
