import functools
import gc
import http.server
import os
import shutil
import threading
from pathlib import Path

import pytest
from page_speed import chromium
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.cli.command import main


@pytest.fixture(scope="session")
def real_data():
    """Gives the path of a public file, or skips the test."""

    def find(name):
        folder = os.environ.get("HMMPOSTHOC_DATA")
        if not folder or not Path(folder, name).is_file():
            pytest.skip(f"needs {name} in the folder named by HMMPOSTHOC_DATA")
        return str(Path(folder, name).resolve())

    return find


@pytest.fixture
def mirror(tmp_path_factory, monkeypatch):
    """An empty folder that a loopback server offers in place of the public files' host."""
    folder = tmp_path_factory.mktemp("mirror")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}).start()
        monkeypatch.setenv("HMMPOSTHOC_DATA_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield folder
        server.shutdown()


@pytest.fixture(scope="session")
def model():
    return hp.HMM([[0.95, 0.05], [0.2, 0.8]], stats.norm(), stats.norm(3))


@pytest.fixture
def x(model):
    return model.sample(800, seed=1)[1]


def sketch(figure, dpi):
    """Small and without a layout. The tests of the wheel and of the workflow draw a page's figures in full."""
    figure.set_dpi(30)
    figure.set_layout_engine(None)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and returns its exit status, output and messages."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HMMPOSTHOC_DEBUG", "1")
    monkeypatch.setattr("hmmposthoc.reports.page.lay_out", sketch)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def browser():
    if not shutil.which("chromedriver"):
        pytest.skip("needs Chromium and chromedriver")
    with chromium() as chrome:
        yield chrome


def pytest_collection_modifyitems(items):
    """The long tests go first, so that both workers finish together."""
    # Collecting garbage among all that the tests have imported would take a twentieth of their time.
    gc.freeze()
    gc.set_threshold(50_000)
    items.sort(key=lambda item: item.path.parent.name not in ("workflow", "tests"))
