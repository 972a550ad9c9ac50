"""`flexmarket download`, against a server on the loopback address."""

import dataclasses
import hashlib
import http.server
import threading

import pytest
import typer
from typer.testing import CliRunner

from flexmarket import load_scenario
from flexmarket.cli.download import download
from flexmarket.core.errors import InputError
from flexmarket.core.scenario import fetching, real_data
from flexmarket.evaluation import suite

CONTENT = b"time,price\n" * 1000
FILE = real_data.PinnedFile(
    "prices", "p.csv", hashlib.sha256(CONTENT).hexdigest(), ("http://127.0.0.1/by-hand",)
)


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        content = self.server.files.get(self.path)
        if content is None:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(content) * (2 if self.path == "/cut" else 1)))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("FLEXMARKET_CACHE_DIR", str(tmp_path / "cache"))
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.asked = f"http://127.0.0.1:{server.server_port}", []
        server.files = {"/right": CONTENT, "/wrong": CONTENT[::-1], "/cut": CONTENT[:5500]}
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def run(mirror, *arguments):
    """The command, which is always given a mirror."""
    app = typer.Typer()
    app.command()(download)
    words = ["--mirror", mirror, *map(str, arguments)]
    return CliRunner().invoke(app, words, catch_exceptions=False).stdout


@pytest.mark.parametrize(
    ("path", "cause"),
    [("/wrong", "checksum differs"), ("/gone", "404"), ("/cut", "transfer failed")],
)
def test_a_failure_leaves_nothing_and_the_next_address_is_tried(server, tmp_path, path, cause):
    urls, seen = [server.url + path, f"{server.url}/right"], []
    with pytest.raises(InputError, match=rf"(?s){cause}.*by hand.*by-hand.*p\.csv.*{FILE.sha256}"):
        fetching.fetch(FILE, urls[:1], tmp_path, lambda *_: None)
    assert not list(tmp_path.iterdir())
    assert fetching.fetch(FILE, urls, tmp_path, lambda *counts: seen.append(counts)) == urls[1]
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [CONTENT]
    assert seen[-1] == (len(CONTENT), len(CONTENT))


def test_an_answer_that_is_far_too_long_is_dropped(server, tmp_path, monkeypatch):
    monkeypatch.setattr(fetching, "_MOST_BYTES", 5000)
    with pytest.raises(InputError, match="another file"):
        fetching.fetch(FILE, [f"{server.url}/right"], tmp_path, lambda *_: None)
    assert not list(tmp_path.iterdir())


def test_the_publisher_comes_before_the_pinned_copy(server, tmp_path):
    first, second = fetching.addresses(real_data.PRICES_2021, None)
    assert first.startswith("https://www.eia.gov/")
    assert "/f6eafef833d700bf0186f1a7dea2ca9260073fda/" in second
    file = dataclasses.replace(FILE, urls=(f"{server.url}/right", f"{server.url}/wrong"))
    fetching.fetch(file, fetching.addresses(file, None), tmp_path, lambda *_: None)
    assert server.asked == ["/right"]


def test_before_a_download_the_name_says_what_to_run(server):
    with pytest.raises(InputError, match="run `flexmarket download`"):
        load_scenario("san-francisco-real")


def test_bad_options_fetch_nothing(server, tmp_path):
    with pytest.raises(InputError, match="starts with http"):
        run("a/folder")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is a file"):
        run(server.url, "--out", tmp_path / "file")
    assert not server.asked


def test_the_name_is_the_real_data_scenario(server, shared):
    paths = [shared / "data" / file.subfolder / file.name for file in real_data.DOWNLOADS]
    server.files = {f"/{path.name}": path.read_bytes() for path in paths}
    said = run(server.url)
    assert all(word in said for word in ("CAISO", "EIA", "NREL", "CC BY 4.0", "MIT"))
    assert server.asked == list(server.files)
    scenario = load_scenario("san-francisco-real")
    assert (scenario.name, scenario.notes) == ("san-francisco-real", ())
    assert scenario.fingerprint == load_scenario(shared / "design/san_francisco.toml").fingerprint
    assert scenario.fingerprint == suite("real").fingerprint  # The suite is frozen on it.

    server.asked.clear()
    assert run(server.url).count("already here") == 6
    assert not server.asked
    (real_data.default_folder() / "san_francisco.epw").write_text("damaged")
    with pytest.raises(InputError, match=r"flexmarket download.*has changed"):
        load_scenario("san-francisco-real")
    run(server.url)
    assert server.asked == ["/san_francisco.epw"]


def test_a_folder_of_ones_own_from_a_mirror_with_subfolders(server, shared, tmp_path):
    names = [f"{file.subfolder}/{file.name}" for file in real_data.DOWNLOADS]
    server.files = {f"/data/{name}": (shared / "data" / name).read_bytes() for name in names}
    path = tmp_path / "my data/scenario.toml"
    run(f"{server.url}/data/", "--out", path.parent)
    assert len(load_scenario(path).dates) == 365
    path.write_text("seed = 4")
    assert "Kept your" in run(f"{server.url}/data", "--out", path.parent)
    assert path.read_text() == "seed = 4"
    assert not real_data.default_folder().exists()
