"""What a user keeps: files, edits, scenarios and saving."""

from engine.project._choices import BASE, SAMPLE_TITLE, UNTITLED, Choices
from engine.project._differences import Viewer
from engine.project._district import LeftOut
from engine.project._folder import ProjectFolder, writing
from engine.project._opening import open_study
from engine.project._project import Project
from engine.project._saved import STORE, SUFFIX, duplicate, open_saved, save, unpack_saved

__all__ = [
    "BASE",
    "SAMPLE_TITLE",
    "STORE",
    "SUFFIX",
    "UNTITLED",
    "Choices",
    "LeftOut",
    "Project",
    "ProjectFolder",
    "Viewer",
    "duplicate",
    "open_saved",
    "open_study",
    "save",
    "unpack_saved",
    "writing",
]
