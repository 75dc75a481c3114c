"""What a run gives."""

from dataclasses import dataclass
from pathlib import Path

from engine.assess import AssessedMaps
from engine.export import write_results
from engine.stages import Scenario


@dataclass(frozen=True, kw_only=True, eq=False)
class Results(AssessedMaps):
    """The maps of a run.

    Attributes
    ----------
    study : Study
    fields : dict of Field
        By name.
    receptors : DataFrame
        A row for each receptor and a column for each field.
    seconds : dict of float
        By stage.
    notices : list of str
        What was repaired or assumed. One that puts a result in doubt starts with 'Check: '.
    converged : bool
        Of every solver used.
    """

    _scenario: Scenario | None = None  # without it, no file of an earlier run can be shown to be current

    def write(self, folder: str | Path) -> list[str]:
        """Write the output files: all of them, or else none. Raises InputError.

        Leeward's own files of the same names are replaced. Its other files stay if they still hold for this study, and
        are otherwise moved to a subfolder. It returns the notices on that, which are in the summary and the report too.
        """
        return [str(notice) for notice in write_results(self, Path(folder), self._scenario)]
