import numpy as np
import pytest

from engine.common import app_folder
from engine.run import inspect_study, open_study, run_study
from engine.study import Study
from sample_data.draw import draw

FOLDER = app_folder() / "sample_data"


def test_the_files_are_those_that_the_script_draws(tmp_path):
    draw(tmp_path)
    (tmp_path / "study.toml").write_bytes((FOLDER / "study.toml").read_bytes())
    drawn, kept = (
        inspect_study(open_study(folder)) | {"layers": "their paths differ"} for folder in (tmp_path, FOLDER)
    )
    assert drawn == kept


def test_some_of_the_sample_breaks_the_norms_and_most_does_not():
    data = open_study(FOLDER).model_dump()
    data["site"]["cell_m"] = 10
    data["noise"] |= {"reflections": 0, "range_m": 300}
    results = run_study(Study.from_dict(data))
    assert results.converged
    for name in ("air_no2", "noise_day", "noise_night"):
        field = results.fields[name]
        assert 0 < field.above_limit.sum() / np.isfinite(field.values).sum() < 0.4
    assert results.fields["air_so2"].area_above_limit_m2 == pytest.approx(0)
