import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from aiwma.errors import plain_errors
from workflow.scripts.pools import download
from workflow.scripts.pools.natality.archives import ARCHIVES, Archive

NAME = "Nat2016us.zip"


def archive(member):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as file:
        file.writestr(zipfile.ZipInfo(member), b"synthetic\n" * 500)  # undated, so always the same
    return buffer.getvalue()


BODY = archive("first")
NOON, LATER = "Mon, 01 Jan 2024 12:00:00 GMT", "Mon, 01 Jan 2024 12:01:30 GMT"


class Handler(BaseHTTPRequestHandler):
    """Follows the server's `script`, a step for each request, and then behaves well."""

    def do_GET(self):
        body, step = self.server.body, self.server.script.pop(0) if self.server.script else None
        asked = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.requests.append((self.path, asked))
        start = {"ignore range": 0, "wrong range": 7}.get(str(step), asked)
        version = self.server.version
        if step == "reissue":
            self.server.body, self.server.version = self.server.reissue
        self.server.conditions.append(self.headers["If-Range"])
        if self.headers["If-Range"] not in (None, *version.values()) and step != "ignore if-range":
            start = 0
        if isinstance(step, int):
            self.reply(step, b"")
        elif isinstance(step, dict):
            self.reply(503, b"", step)
        elif step == "page":
            self.reply(200, b"<html>Busy</html>", {"Content-Type": "text/html"})
        elif start >= len(body):
            self.reply(416, b"", {"Content-Range": f"bytes */{len(body)}"})
        else:
            total = len(body) if self.server.tells_length else "*"
            part = {"Content-Range": f"bytes {start}-{len(body) - 1}/{total}"} if start else {}
            cut = {"drop": 1000, "reissue": 1000, "nearly": -1, "nothing": 0}.get(step)
            self.reply(206 if start else 200, body[start:], part | version, cut)

    def reply(self, status, body, headers=(), cut=None):
        self.send_response_only(status)
        length = {"Content-Length": len(body)} if self.server.tells_length else {}
        for name, value in dict(headers, **length).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[:cut])

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.script, server.requests = BODY, [], []
        server.version, server.conditions, server.tells_length = {}, [], True
        server.url = f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("AIWMA_NATALITY_URL", f"{server.url}/mirror")
        monkeypatch.setattr(download, "BASE_URL", f"{server.url}/default/")
        monkeypatch.setattr(download, "FIRST_PAUSE", 0)
        monkeypatch.setitem(ARCHIVES, NAME, Archive(2016, 500, hashlib.sha256(BODY).hexdigest()))
        yield server
        server.shutdown()
        thread.join()


def fetch(folder):
    download.main(folder / NAME)
    assert [path.name for path in folder.iterdir()] == [NAME]
    return (folder / NAME).read_bytes()


def failure(folder, capsys):
    with pytest.raises(SystemExit, match="2"), plain_errors():
        download.main(folder / NAME)
    assert not (folder / NAME).exists()
    return capsys.readouterr().err


@pytest.mark.parametrize(
    ("script", "offsets"),
    [
        ([], [0]),
        (["drop", 503, "drop", 429], [0, 1000, 1000, 2000, 2000]),
        (["drop", "ignore range"], [0, 1000]),
        (["drop", "wrong range"], [0, 1000, 0]),
    ],
)
def test_a_download_survives_an_unreliable_server(server, tmp_path, capsys, script, offsets):
    server.script = script
    assert fetch(tmp_path) == BODY
    assert server.requests == [(f"/mirror/{NAME}", offset) for offset in offsets]
    messages = capsys.readouterr().err
    assert "100%" in messages
    assert "warning" not in messages


@pytest.mark.parametrize(
    ("script", "offsets"),
    [
        ([], [0]),
        (["drop", "drop"], [0, 1000, 2000]),
        (["nothing", "nearly"], [0, 0, len(BODY) - 1]),
        (["drop", "ignore range"], [0, 1000]),
    ],
)
def test_a_server_that_gives_no_length(server, tmp_path, script, offsets):
    server.script, server.tells_length = script, False
    assert fetch(tmp_path) == BODY
    assert [offset for _, offset in server.requests] == offsets


@pytest.mark.parametrize(
    ("old", "new", "condition"),
    [
        ({"ETag": '"1"', "Last-Modified": NOON}, {"ETag": '"2"', "Last-Modified": NOON}, '"1"'),
        ({"Last-Modified": NOON}, {"Last-Modified": LATER}, NOON),
        ({"ETag": 'W/"1"', "Last-Modified": NOON}, {"ETag": 'W/"1"', "Last-Modified": LATER}, NOON),
    ],
)
@pytest.mark.parametrize("step", [None, "ignore if-range"])
def test_a_reissued_file_is_not_spliced(server, tmp_path, capsys, old, new, condition, step):
    server.version, server.reissue = old, (archive("reissued"), new)
    server.script = ["drop", "reissue", 404, step]
    assert "404" in failure(tmp_path, capsys)
    assert (tmp_path / f"{NAME}.part").read_bytes() == BODY[:2000]
    assert fetch(tmp_path) == archive("reissued")
    assert server.conditions[:4] == [None, condition, condition, condition]


def test_bytes_of_a_reissued_file_count_as_progress(server, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "FRUITLESS_ATTEMPTS", 1)
    server.version, server.reissue = {"ETag": '"1"'}, (archive("reissued"), {"ETag": '"2"'})
    server.script = ["drop", "reissue", "drop", "drop"]
    assert fetch(tmp_path) == archive("reissued")


def test_a_partial_file_of_unknown_version_is_continued(server, tmp_path):
    (tmp_path / f"{NAME}.part").write_bytes(BODY[:700])
    server.version = {"ETag": '"1"'}
    assert fetch(tmp_path) == BODY
    assert server.requests == [(f"/mirror/{NAME}", 700)]


@pytest.mark.parametrize(
    ("headers", "pause"),
    [
        ({"Retry-After": "120"}, 120),
        ({"Retry-After": LATER, "Date": NOON}, 90),
        ({"Retry-After": LATER}, 0),
        ({"Retry-After": "soon"}, 0),
    ],
)
def test_it_waits_as_long_as_the_server_asks(server, tmp_path, monkeypatch, headers, pause):
    server.script, pauses = [headers], []
    monkeypatch.setattr(download.time, "sleep", pauses.append)
    assert fetch(tmp_path) == BODY
    assert pauses == [pause]


def test_it_stops_rather_than_wait_for_a_day(server, tmp_path, capsys):
    server.script = ["drop", {"Retry-After": "86400"}]
    assert "wait 86,400 s. Run again to resume from byte 1,000" in failure(tmp_path, capsys)
    assert len(server.requests) == 2


def test_it_gives_up_and_the_next_run_resumes(server, tmp_path, capsys):
    server.script = ["drop", *[500] * 5, "page"]
    assert "after 6 attempts" in failure(tmp_path, capsys)
    assert "web page" in failure(tmp_path, capsys)
    assert fetch(tmp_path) == BODY
    assert server.requests[-1][1] == 1000


def test_attempts_are_bounded_even_while_bytes_arrive(server, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(download, "ATTEMPTS", 3)
    server.script = ["drop"] * 4
    assert "resume from byte 3,000" in failure(tmp_path, capsys)


@pytest.mark.parametrize(("extra", "requests"), [(b"", 1), (b"too long", 2)])
def test_a_partial_file_with_nothing_left_to_fetch(server, tmp_path, extra, requests):
    (tmp_path / f"{NAME}.part").write_bytes(BODY + extra)
    assert fetch(tmp_path) == BODY
    assert len(server.requests) == requests


def test_a_missing_file_is_not_asked_for_again(server, tmp_path, capsys):
    server.script = [404]
    assert "404" in failure(tmp_path, capsys)
    assert server.requests == [(f"/mirror/{NAME}", 0)]


def test_a_sound_archive_with_another_checksum_is_kept_with_a_warning(server, tmp_path, capsys):
    server.body = archive("reissued")
    assert fetch(tmp_path) == server.body
    assert "NCHS may have reissued it" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("body", "message"),
    [(BODY.replace(b"syn", b"sin", 1), "CRC"), (BODY[:900], "truncated"), (b"Busy", "not a zip")],
    ids=["damaged", "cut", "text"],
)
def test_an_unsound_archive_is_discarded(server, tmp_path, capsys, body, message):
    server.body = body
    assert message in failure(tmp_path, capsys)
    assert not list(tmp_path.iterdir())


def test_a_file_that_is_already_there_is_left_alone(server, tmp_path):
    (tmp_path / NAME).write_bytes(b"mine")
    assert fetch(tmp_path) == b"mine"
    assert not server.requests
