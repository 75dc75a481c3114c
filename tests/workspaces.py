from engine.service import Workspace


def with_new_project(folder):
    """A workspace, and the results of the empty project that it shows."""
    workspace = Workspace(folder)
    return workspace, workspace.show(workspace.create())


def shown(workspace):
    return workspace.open(workspace.last_shown)
