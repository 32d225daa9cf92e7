"""`download`, against a server of our own on loopback."""

import gzip
import hashlib
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import chronic_db
from tests.support import command

CONTENT = b"a,b\n" + b"1,2\n" * 100_000


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.ranges.append(self.headers["Range"])
        if self.path == "/moved":
            self.send_response(302)
            self.send_header("Location", "/data")
            return self.end_headers()
        server.asked.append((time.monotonic(), self.path, self.headers["If-Range"], self.headers["Cookie"]))
        if server.script:
            status, headers, body = server.script.pop(0)
            self.send_response(status)
            for name, value in (headers | {"Content-Length": len(body)}).items():
                self.send_header(name, value)
            self.end_headers()
            return self.wfile.write(body)
        if self.path == "/gone":
            return self.send_error(404)
        body = b"<!DOCTYPE html><p>Sign in" if self.path == "/page" else server.content
        resumed = (
            self.headers["Range"] and (self.headers["If-Range"] == server.tag or server.careless) and server.resumes
        )
        start = int(self.headers["Range"][6:-1]) if resumed else 0
        self.send_response(206 if resumed else 200)
        self.send_header("ETag", server.tag)
        self.send_header("Content-Length", len(body) - start)
        if resumed:
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        self.end_headers()
        return self.wfile.write(body[start:][: server.most])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.ranges, server.content, server.tag, server.most, server.resumes = [], CONTENT, '"1"', None, True
        server.script, server.asked, server.careless = [], [], False
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def get(project, source, name="data.csv"):
    return chronic_db.download(project.study, set={"downloads": {name: source}})


def test_files_come_once_through_redirects(project, server):
    project.edit("[uncertainty]", f'[downloads]\n"sub/data.csv" = "{server.url}/moved"\n[uncertainty]')
    outputs = [command("download", project.study, "--data", project.folder / "new").stdout for _ in range(2)]
    assert (project.folder / "new" / "sub" / "data.csv").read_bytes() == CONTENT
    assert "already there" in outputs[1]
    assert len(server.ranges) == 2


@pytest.mark.parametrize("then", ["same", "revised", "revised, and If-Range ignored", "no ranges"])
def test_a_broken_download_leaves_no_file_and_resumes_only_the_same_one(project, server, then):
    server.most = 50_000
    with pytest.raises(chronic_db.InputError, match="Run it again to resume"):
        get(project, f"{server.url}/data")
    assert not (project.folder / "data.csv").exists()
    server.most, server.resumes = None, then != "no ranges"
    server.careless = "ignored" in then
    if "revised" in then:
        server.content, server.tag = CONTENT.replace(b"1", b"7"), '"2"'
    (path,) = get(project, f"{server.url}/data")
    assert server.ranges[3] == "bytes=150000-"
    assert path.read_bytes() == server.content
    assert not list(project.folder.glob(".data*"))


def test_a_checksum_is_held_to(project, server):
    with pytest.raises(chronic_db.InputError, match="not the one listed"):
        get(project, {"url": f"{server.url}/data", "sha256": "0" * 64})
    assert not list(project.folder.glob("*data*"))
    assert get(project, {"url": f"{server.url}/data", "sha256": hashlib.sha256(CONTENT).hexdigest()})[0].exists()


@pytest.mark.parametrize(("path", "words"), [("/gone", "answered 404"), ("/page", "web page")])
def test_an_error_page_is_not_kept(project, server, path, words):
    with pytest.raises(chronic_db.InputError, match=words):
        get(project, server.url + path)
    assert not list(project.folder.glob("*data*"))


def test_nothing_is_written_outside_the_data_folder_or_read_from_this_disk(project, server, tmp_path_factory):
    outside = tmp_path_factory.mktemp("outside")
    (project.folder / "link").symlink_to(outside)
    for name in ("../data.csv", "a/../../data.csv", str(outside / "data.csv"), "link/data.csv", ".hidden", ""):
        with pytest.raises(chronic_db.InputError, match="leaves the data folder"):
            get(project, f"{server.url}/data", name)
    with pytest.raises(chronic_db.InputError, match="only http and https"):
        get(project, project.study.as_uri())
    assert not server.ranges


def test_a_weak_etag_vouches_for_nothing(project, server):
    server.most, server.tag = 50_000, 'W/"1"'
    with pytest.raises(chronic_db.InputError):
        get(project, f"{server.url}/data")
    assert not any(server.ranges)


@pytest.mark.parametrize(("status", "headers", "wait"), [(429, {"Retry-After": "2"}, 2), (503, {}, 1)])
def test_a_busy_server_is_given_time(project, server, status, headers, wait):
    server.script = [(status, headers, b"busy")]
    assert get(project, f"{server.url}/data")[0].read_bytes() == CONTENT
    assert server.asked[1][0] - server.asked[0][0] >= wait


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ((200, {"Content-Encoding": "gzip"}, gzip.compress(b"<html>Not found")), "web page"),
        ((200, {}, b'<meta http-equiv="refresh" content="0; url=/x">'), "web page"),
        ((202, {}, b"being prepared"), "answered 202"),
        ((429, {"Retry-After": "3600"}, b""), "3,600 seconds"),
    ],
)
def test_what_is_not_the_file_is_not_kept(project, server, answer, words):
    server.script = [answer]
    with pytest.raises(chronic_db.InputError, match=words):
        get(project, f"{server.url}/data")
    assert not list(project.folder.glob("*data*"))


def test_accents_cookies_and_gzip_on_the_way(project, server):
    server.script = [
        (302, {"Location": "/data", "Set-Cookie": "seen=1"}, b""),
        (200, {"Content-Encoding": "gzip"}, gzip.compress(CONTENT)),
    ]
    assert get(project, f"{server.url}/año 1.csv")[0].read_bytes() == CONTENT
    assert (server.asked[0][1], server.asked[1][3]) == ("/a%C3%B1o%201.csv", "seen=1")


def test_part_of_a_file_of_unknown_length_is_not_kept_as_the_whole(project, server):
    server.script = [(206, {"Content-Range": "bytes 0-999/*"}, CONTENT[:1000])]
    with pytest.raises(chronic_db.InputError, match="only part of the file"):
        get(project, f"{server.url}/data")
    assert not (project.folder / "data.csv").exists()

    server.most = 1000
    with pytest.raises(chronic_db.InputError, match="resume"):
        get(project, f"{server.url}/data")
    server.most = None
    server.script = [(206, {"Content-Range": "bytes 3000-3999/*", "ETag": server.tag}, CONTENT[3000:4000])]
    get(project, f"{server.url}/data")
    assert (project.folder / "data.csv").read_bytes() == CONTENT
