import errno
import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

from engine.common import PERIOD_HOURS, Notice, clock_span, digest, hours_of, on_disk, stamp, write_whole
from engine.errors import InputError
from tests.full_disk import files_limited_to


def test_a_notice_keeps_its_severity_and_template_and_is_the_text_that_programs_were_promised():
    notice = pickle.loads(pickle.dumps(Notice.warning("the layer {name} is empty.", name="{0} Check: x")))
    assert (notice, notice.message) == ("Check: the layer {0} Check: x is empty.", "The layer {0} Check: x is empty.")
    assert (notice.is_warning, notice.template) == (True, "the layer {name} is empty.")
    assert not Notice.info("{file} was read.", file="Check: a.csv").is_warning
    assert Notice.info("{file} was read.", file="a.csv").message == "a.csv was read."


def test_the_periods_of_the_day():
    assert PERIOD_HOURS.tolist() == [12, 4, 8]
    assert np.flatnonzero(hours_of("night", 16)).tolist() == [0, 1, 2, 3, 4, 5, 6, 23]
    assert [np.flatnonzero(hours_of("day", hours))[[0, -1]].tolist() for hours in (12, 16)] == [[7, 18], [7, 22]]
    assert [clock_span(period, 16) for period in ("day", "evening", "night")] == ["07–23", "19–23", "23–07"]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"a": 1, "b": 2}, {"b": 2, "a": 1}),
        (pd.DataFrame({"a": [1]}, [0]), pd.DataFrame({"a": [1]}, [1])),
        (shapely.points([[0, 0], [1, 1]]), shapely.points([[0, 0], [1, 2]])),
        (np.zeros((2, 3)), np.zeros((3, 2))),
        ([[1], 2], [1, [2]]),
    ],
)
def test_values_that_a_solver_could_tell_apart_have_different_digests(one, other):
    assert digest(one) != digest(other)
    assert digest(one) == digest(pickle.loads(pickle.dumps(one)))


@pytest.mark.parametrize(
    ("size", "changed"), [(3_000_000, slice(2_000_001, 2_000_002)), (20_000_000, slice(-200_000, None))]
)
def test_a_corrected_file_is_noticed_although_its_size_and_times_are_the_same(tmp_path, monkeypatch, size, changed):
    """As on Windows, after a program that puts the time back."""
    path, content, stat = tmp_path / "houses.dbf", np.zeros(size, np.uint8), Path.stat
    content.tofile(path)
    facts = path.stat()
    monkeypatch.setattr(Path, "stat", lambda self, **keys: facts if self == path else stat(self, **keys))
    before = digest(path), stamp(path.with_suffix(".shp"))
    assert (digest(path), stamp(path.with_suffix(".shp"))) == before
    content[changed] = 1
    content.tofile(path)
    assert digest(path) != before[0] and stamp(path.with_suffix(".shp")) != before[1]


def test_a_file_is_replaced_only_by_a_draft_that_has_reached_the_disk(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "project.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"), write_whole(path) as draft:
        draft.write_text("new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_an_upload_with_no_room_blames_the_temporary_folder():
    cause = r"hours\.csv: there is no room for it in the temporary folder"
    with pytest.raises(InputError, match=cause), files_limited_to(10), on_disk("hours.csv", bytes(100)):
        pass
