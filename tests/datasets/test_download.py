import hashlib
import http.server

import pytest

from hmmposthoc.datasets import public

CONTENT = b"week,inc100\n"


@pytest.fixture
def served(mirror, monkeypatch):
    """The path at which the server looks for ili_fr.csv."""
    monkeypatch.setitem(public.FILES, "ili_fr.csv", public.PublicFile("raw", hashlib.sha256(CONTENT).hexdigest()))
    (mirror / "raw").mkdir()
    return mirror / "raw" / "ili_fr.csv"


def test_a_download(served, tmp_path):
    served.write_bytes(CONTENT)
    public.download(str(tmp_path / "data" / "ili_fr.csv"))
    assert (tmp_path / "data" / "ili_fr.csv").read_bytes() == CONTENT
    (tmp_path / "ordinary").touch()
    assert (tmp_path / "data" / "ili_fr.csv").stat().st_mode == (tmp_path / "ordinary").stat().st_mode


def test_a_busy_server_is_tried_again_after_longer_pauses(served, tmp_path, monkeypatch):
    served.write_bytes(CONTENT)
    handler, failures, pauses = http.server.SimpleHTTPRequestHandler, [503, 500], []
    serve = handler.do_GET
    monkeypatch.setattr(handler, "do_GET", lambda self: self.send_error(failures.pop()) if failures else serve(self))
    monkeypatch.setattr(public.time, "sleep", pauses.append)
    public.download(str(tmp_path / "ili_fr.csv"))
    assert pauses == [1, 2] and (tmp_path / "ili_fr.csv").read_bytes() == CONTENT


@pytest.mark.parametrize(("content", "cause"), [(None, "status 404"), (b"week", "wrong checksum")])
def test_a_failed_download_says_what_to_do_and_leaves_nothing(served, tmp_path, content, cause):
    if content:
        served.write_bytes(content)
    with pytest.raises(ValueError, match=f"{cause}.*save it as .*ili_fr.csv"):
        public.download(str(tmp_path / "data" / "ili_fr.csv"))
    assert not list(tmp_path.glob("data/*"))


def test_a_folder_that_cannot_be_made_is_not_taken_for_a_wrong_checksum(served, tmp_path):
    served.write_bytes(CONTENT)
    (tmp_path / "hashes").touch()
    with pytest.raises(ValueError, match="Not a directory"):
        public.download(str(tmp_path / "hashes" / "data" / "ili_fr.csv"))


def test_a_file_at_hand_is_checked_too(tmp_path):
    (tmp_path / "ili_fr.csv").write_bytes(CONTENT)
    with pytest.raises(ValueError, match="wrong checksum"):
        public.verified(str(tmp_path / "ili_fr.csv"))
