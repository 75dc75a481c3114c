"""A damaged or unwritable cache of compiled kernels costs only a compilation."""

import pytest

from engine.common import _jit, _kernel_cache, kernel, kernel_cache_notices
from tests.full_disk import files_limited_to


def doubled(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(_jit, "_cache_folder", lambda package: tmp_path / "cache" / "package")
    monkeypatch.setattr(_kernel_cache, "_failures", {})
    return tmp_path / "cache"


def is_loaded():
    """By a kernel made anew, as the next run would."""
    compiled = kernel(doubled)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


def flipped(content):
    """Within the machine code, where a pickle still loads."""
    at = content.index(b"doubled", len(content) // 8) + 3
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


def test_a_damaged_kernel_is_compiled_once_more(folder):
    assert [is_loaded(), is_loaded()] == [False, True]
    for suffix, damage in [("nbi", lambda content: content[:40]), ("nbc", lambda content: b""), ("nbc", flipped)]:
        (path,) = folder.rglob(f"*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        assert [is_loaded(), is_loaded()] == [False, True]
    assert kernel_cache_notices() == []


def test_a_kernel_is_not_loaded_for_other_types(folder):
    compiled = kernel(doubled)
    assert (compiled(1), compiled(0.25)) == (2, 0.5)
    for_integers, for_floats = sorted(folder.rglob("*.nbc"))
    for_integers.write_bytes(for_floats.read_bytes())
    assert not is_loaded()


def test_with_no_cache_folder_nothing_is_kept_elsewhere(folder):
    folder.write_text("A file, in which no folder can be made.")
    assert [is_loaded(), is_loaded()] == [False, False]
    (notice,) = kernel_cache_notices()
    assert f"cannot be kept in {folder}" in notice


def test_a_full_cache_folder_is_told(folder):
    with files_limited_to(10):
        loaded = is_loaded()
    assert not loaded and len(kernel_cache_notices()) == 1
