"""What a run gives."""

from dataclasses import dataclass
from pathlib import Path

from engine.assess import AssessedMaps
from engine.export import write_results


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

    def write(self, folder: str | Path) -> None:
        """Write the output files. Files of the same name are replaced, but only once all the new ones are whole."""
        write_results(self, Path(folder))
