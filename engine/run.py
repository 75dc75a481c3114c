"""The functions and the class that docs/interface.md promises."""

from engine.pipeline import Results, inspect_study, run_study
from engine.project import open_study

__all__ = ["Results", "inspect_study", "open_study", "run_study"]
