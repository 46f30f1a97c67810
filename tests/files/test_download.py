import functools
import hashlib
import http.server
import threading

import pytest

from hmmposthoc.data import public

CONTENT = b"week,inc100\n"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The path at which a loopback server looks for ili_fr.csv."""
    monkeypatch.setitem(public.FILES, "ili_fr.csv", public.PublicFile("raw", hashlib.sha256(CONTENT).hexdigest()))
    (tmp_path / "raw").mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}).start()
        monkeypatch.setenv("HMMPOSTHOC_DATA_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield tmp_path / "raw" / "ili_fr.csv"
        server.shutdown()


def test_a_download(served, tmp_path):
    served.write_bytes(CONTENT)
    public.download(str(tmp_path / "data" / "ili_fr.csv"))
    assert (tmp_path / "data" / "ili_fr.csv").read_bytes() == CONTENT


@pytest.mark.parametrize(("content", "cause"), [(None, "HTTPError"), (b"week", "wrong checksum")])
def test_a_failed_download_says_what_to_do_and_leaves_nothing(served, tmp_path, content, cause):
    if content:
        served.write_bytes(content)
    with pytest.raises(ValueError, match=f"{cause}.*save it as .*ili_fr.csv"):
        public.download(str(tmp_path / "data" / "ili_fr.csv"))
    assert not list(tmp_path.glob("data/*"))


def test_a_file_at_hand_is_checked_too(tmp_path):
    (tmp_path / "ili_fr.csv").write_bytes(CONTENT)
    with pytest.raises(ValueError, match="wrong checksum"):
        public.verified(str(tmp_path / "ili_fr.csv"))
