"""From a study to its results, and estimates of what that takes."""

from engine.pipeline._estimate import Estimate, estimate
from engine.pipeline._inspection import inspect_study
from engine.pipeline._pipeline import COMPILING, collect, is_compiled, run_announced, run_study, site_of
from engine.pipeline._results import Results, combine
from engine.pipeline._scenario import Scenario
from engine.pipeline._sketch import coarse_site, sketch
from engine.pipeline._study_text import as_study_file
from engine.pipeline._writing import as_file, as_zip, maps_of, tables_of

__all__ = [
    "COMPILING",
    "Estimate",
    "Results",
    "Scenario",
    "as_file",
    "as_study_file",
    "as_zip",
    "coarse_site",
    "collect",
    "combine",
    "estimate",
    "inspect_study",
    "is_compiled",
    "maps_of",
    "run_announced",
    "run_study",
    "site_of",
    "sketch",
    "tables_of",
]
