import numpy as np
import pytest
from numba.core import caching

from hmmposthoc.kernels import jit


def double(values):
    return 2 * values


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    return tmp_path


def loaded_from_disk():
    compiled = jit.kernel(double)
    assert compiled(np.ones(2)).tolist() == [2, 2]
    return bool(compiled.stats.cache_hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_file_is_compiled_again_and_mended(folder, suffix, kept):
    assert not loaded_from_disk()
    (path,) = folder.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert [loaded_from_disk(), loaded_from_disk()] == [False, True]


def test_a_full_disk_costs_a_compilation(folder, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", full)
    assert [loaded_from_disk(), loaded_from_disk()] == [False, False]


def test_a_race_between_two_signatures_never_gives_the_wrong_code(folder, monkeypatch):
    """Both read an empty index. The first to write its code is the last to write the index."""
    whole, halves, indexes = np.array([6, 1]), np.array([0.5, 1.5]), []
    with monkeypatch.context() as race:
        race.setattr(caching.IndexDataCacheFile, "_save_index", lambda *arguments: indexes.append(arguments))
        jit.kernel(double)(whole)
        jit.kernel(double)(halves)
    caching.IndexDataCacheFile._save_index(*indexes[0])
    later = jit.kernel(double)
    assert later(whole).tolist() == [12, 2] and later.stats.cache_hits
    assert later(halves).tolist() == [1, 3]
