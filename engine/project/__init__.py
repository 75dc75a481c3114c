"""What a user keeps: files, edits, scenarios and saving."""

from engine.project._opening import open_study
from engine.project._project import BASE, Project
from engine.project._saved import SUFFIX, keep, open_saved, restore, save

__all__ = ["BASE", "SUFFIX", "Project", "keep", "open_saved", "open_study", "restore", "save"]
