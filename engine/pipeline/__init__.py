"""From a study to its results, and estimates of what that takes."""

from engine.pipeline._estimate import Estimate, estimate
from engine.pipeline._inspection import inspect_study
from engine.pipeline._pipeline import COMPILING, run_announced, run_study
from engine.pipeline._results import Results
from engine.pipeline._sketch import coarse_site, sketch
from engine.pipeline._study_text import as_study_file

__all__ = [
    "COMPILING",
    "Estimate",
    "Results",
    "as_study_file",
    "coarse_site",
    "estimate",
    "inspect_study",
    "run_announced",
    "run_study",
    "sketch",
]
