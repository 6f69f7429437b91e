"""Downloads, against a server on loopback."""

import hashlib
import os
import socket
import sys
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest

from ossa_gym import make_scenario
from ossa_gym.errors import InputError, MissingExtraError
from ossa_gym.scenarios import downloads, taxi, vaccines
from ossa_gym.scenarios.downloads import Source, data_folder, fetch

pooch = pytest.importorskip("pooch")

REAL_DATA = os.environ.get("OSSA_DATA")
WHOLE = b"rows " * 50_000 + b"end"
ERROR_PAGE = b"<html><body>Please sign in</body></html>"


def reply(body=WHOLE, status=200, length=None):
    return status, body, len(body) if length is None else length


def has_ending(path):
    if not path.read_bytes().endswith(b"end"):
        raise KeyError("no ending")


class Handler(BaseHTTPRequestHandler):
    """Give a path's replies in turn, and repeat the last one."""

    def do_GET(self):
        self.server.asked.append(self.path)
        replies = self.server.replies[self.path]
        status, body, length = replies.pop(0) if len(replies) > 1 else replies[0]
        self.send_response(status)
        if length:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("OSSA_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch.core, "time", SimpleNamespace(sleep=lambda seconds: None))
    return tmp_path / "data"


@pytest.fixture
def server(download_from):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked = []
        server.replies = defaultdict(lambda: [reply(b"absent", 404)])
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.source = Source(f"{server.url}/a.bin", has_ending)
        download_from(server.url)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def closed_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


def url_of(port):
    return f"http://127.0.0.1:{port.getsockname()[1]}"


def test_a_file_is_downloaded_once_with_a_progress_bar(server, folder, capsys):
    server.replies["/a.bin"] = [reply()]
    first, second = fetch([server.source]), fetch([server.source])
    assert first == second
    assert list(folder.iterdir()) == [first[0].path]
    assert (folder / "a.bin").read_bytes() == WHOLE
    assert server.asked == ["/a.bin"]
    assert "a.bin:   0%|" in capsys.readouterr().err


def test_a_server_need_not_give_the_length(server):
    server.replies["/a.bin"] = [reply(length=0)]
    assert fetch([server.source])[0].path.read_bytes() == WHOLE


BROKEN = {
    "cut short": (reply(WHOLE[:1000], length=len(WHOLE)), "cut short"),
    "cut short with no length": (reply(WHOLE[:1000], length=0), "not the whole file"),
    "an error page with status 200": (reply(ERROR_PAGE), "not the whole file"),
    "empty": (reply(b""), "not the whole file"),
    "a server error": (reply(status=503), "503"),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_download_leaves_nothing_behind(server, folder, fault):
    broken, cause = BROKEN[fault]
    server.replies["/a.bin"] = [broken]
    with pytest.raises(InputError, match=f"cannot download a.bin: .*{cause}"):
        fetch([server.source])
    assert not list(folder.iterdir())


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_download_is_tried_twice_more(server, fault):
    server.replies["/a.bin"] = [BROKEN[fault][0], BROKEN[fault][0], reply()]
    assert fetch([server.source])[0].path.read_bytes() == WHOLE


def test_only_the_right_hash_is_kept(server, folder):
    source = Source(server.source.url, has_ending, hashlib.sha256(WHOLE).hexdigest())
    server.replies["/a.bin"] = [reply(b"another end")]
    with pytest.raises(InputError, match="SHA256"):
        fetch([source])
    assert not list(folder.iterdir())
    server.replies["/a.bin"] = [reply()]
    assert fetch([source])[0].path.read_bytes() == WHOLE


def test_an_interrupted_download_leaves_nothing_behind(server, folder):
    def interrupt(path):
        raise KeyboardInterrupt

    server.replies["/a.bin"] = [reply()]
    with pytest.raises(KeyboardInterrupt):
        fetch([Source(server.source.url, interrupt)])
    assert not list(folder.iterdir())


@pytest.mark.parametrize("status", [403, 404])
def test_an_unpublished_file_ends_the_downloads_at_once(server, folder, status):
    server.replies.update({"/a.bin": [reply()], "/b.bin": [reply(status=status)]})
    with pytest.raises(InputError, match=f"{status}, so it may not have been published") as caught:
        fetch([Source(f"{server.url}/{name}.bin", has_ending) for name in "abc"])
    assert server.asked == ["/a.bin", "/b.bin"]
    assert str(caught.value).split()[-2:] == [f"{server.url}/b.bin", f"{server.url}/c.bin"]
    assert "a.bin" not in str(caught.value)
    assert list(folder.iterdir()) == [folder / "a.bin"]


def test_with_no_network_the_error_lists_each_missing_file_and_the_folder(
    closed_port, folder, monkeypatch
):
    url = url_of(closed_port)
    monkeypatch.setattr(taxi, "BASE_URL", url)
    folder.mkdir()
    (folder / "yellow_tripdata_2026-02.parquet").touch()
    with pytest.raises(InputError, match="cannot be reached") as caught:
        taxi.taxi()
    sentence, *urls = str(caught.value).splitlines()
    assert str(folder) in sentence
    assert [line.strip() for line in urls] == [
        f"{url}/misc/taxi_zone_lookup.csv",
        f"{url}/misc/taxi_zones.zip",
        f"{url}/trip-data/yellow_tripdata_2026-01.parquet",
        f"{url}/trip-data/yellow_tripdata_2026-03.parquet",
    ]


def test_a_server_that_never_answers_is_given_up(closed_port, monkeypatch):
    closed_port.listen()
    monkeypatch.setattr(downloads, "TIMEOUTS", (0.05, 0.05))
    with pytest.raises(InputError, match="stopped answering"):
        fetch([Source(f"{url_of(closed_port)}/a.bin", has_ending)])


def test_a_file_already_there_is_used_as_it_is_without_the_extra(server, folder, monkeypatch):
    folder.mkdir()
    (folder / "a.bin").write_bytes(b"mine")
    os.utime(folder, ns=(0, 0))
    monkeypatch.setitem(sys.modules, "pooch", None)
    (file,) = fetch([Source(server.source.url, has_ending, sha256="0" * 64)])
    assert file.path.read_bytes() == b"mine"
    assert not server.asked
    assert folder.stat().st_mtime_ns == 0  # Nothing was written, so it may be read-only.


def test_a_download_without_the_extra_names_the_install_command(server, monkeypatch):
    monkeypatch.setitem(sys.modules, "pooch", None)
    with pytest.raises(MissingExtraError, match=r"\.\[data\]"):
        fetch([server.source])


def test_a_folder_that_cannot_be_written_is_reported(server, folder):
    folder.write_text("a file is in the way")
    with pytest.raises(InputError, match="set OSSA_DATA"):
        fetch([server.source])


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache on Linux")
def test_without_ossa_data_files_go_to_the_users_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("OSSA_DATA", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert data_folder() == tmp_path / "ossa-gym"


def test_a_tilde_in_ossa_data_is_the_home_folder(monkeypatch):
    monkeypatch.setenv("OSSA_DATA", "~/data")
    assert data_folder() == Path.home() / "data"


LOOKUP_CUT_AT_A_LINE = b"LocationID,Borough,service_zone\n1,EWR,EWR\n"


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/misc/taxi_zone_lookup.csv", ERROR_PAGE),
        ("/misc/taxi_zone_lookup.csv", LOOKUP_CUT_AT_A_LINE),
        ("/misc/taxi_zones.zip", ERROR_PAGE),
        ("/trip-data/green_tripdata_2024-01.parquet", ERROR_PAGE),
    ],
)
def test_taxi_keeps_no_false_file(server, folder, path, body):
    name = Path(path).name
    others = {"taxi_zone_lookup.csv", "taxi_zones.zip", "green_tripdata_2024-01.parquet"} - {name}
    folder.mkdir()
    for other in others:
        (folder / other).touch()
    server.replies[path] = [reply(body)]
    with pytest.raises(InputError, match=f"cannot download {name}: what arrived"):
        taxi.taxi("2024-01", 1, "green")
    assert {file.name for file in folder.iterdir()} == others


def test_vaccines_keeps_no_file_but_the_published_one(server, folder):
    server.replies[f"/{vaccines.FILE_NAME}"] = [reply(b"data,area,totale\n2021-01-01,LAZ,5\n")]
    with pytest.raises(InputError, match="SHA256"):
        vaccines.vaccines()
    assert not list(folder.iterdir())


@pytest.fixture
def real_files():
    if not REAL_DATA:
        pytest.skip("needs the real files; set OSSA_DATA to their folder")
    return Path(REAL_DATA).expanduser()


def test_the_real_files_pass_the_checks_on_downloads(real_files, server, folder):
    paths = [
        "/misc/taxi_zone_lookup.csv",
        "/misc/taxi_zones.zip",
        "/trip-data/green_tripdata_2025-12.parquet",
        f"/{vaccines.FILE_NAME}",
    ]
    for path in paths:
        server.replies[path] = [reply((real_files / Path(path).name).read_bytes())]
    assert taxi.taxi("2025-12", 1, "green").instance.steps == 31
    assert vaccines.vaccines().instance.steps == 365
    assert server.asked == paths


PINNED = {
    "vaccines:country=canada,restock=real": [
        "vaccine_administration_timeseries_prov.csv",
        "vaccine_distribution_timeseries_prov.csv",
    ],
    "vaccines:country=france,restock=real": ["vacsi-reg.csv", "flux-tot-nat.csv"],
    "contraceptives": ["contraceptive_logistics_data.csv", "service_delivery_site_data.csv"],
}


@pytest.mark.parametrize("spec", PINNED)
def test_a_pinned_file_is_kept_only_if_it_is_the_published_one(real_files, server, folder, spec):
    first, second = PINNED[spec]
    whole = (real_files / second).read_bytes()
    server.replies[f"/{first}"] = [reply((real_files / first).read_bytes())]
    server.replies[f"/{second}"] = [reply(whole + b"\n")]
    with pytest.raises(InputError, match=f"cannot download {second}: SHA256"):
        make_scenario(spec)
    assert [file.name for file in folder.iterdir()] == [first]
    server.replies[f"/{second}"] = [reply(whole)]
    assert "not the published file" not in make_scenario(spec).description
