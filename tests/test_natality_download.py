import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from workflow.scripts.natality import download
from workflow.scripts.natality.archives import ARCHIVES, Archive

NAME = "Nat2016us.zip"


def archive(member):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as file:
        file.writestr(member, b"synthetic\n" * 500)
    return buffer.getvalue()


BODY = archive("first")


class Handler(BaseHTTPRequestHandler):
    """Follows the server's `script`, a step for each request, and then behaves well."""

    def do_GET(self):
        body, step = self.server.body, self.server.script.pop(0) if self.server.script else None
        asked = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.requests.append((self.path, asked))
        start = {"ignore range": 0, "wrong range": 7}.get(step, asked)
        if isinstance(step, int):
            self.reply(step, b"")
        elif step == "page":
            self.reply(200, b"<html>Busy</html>", {"Content-Type": "text/html"})
        elif start >= len(body):
            self.reply(416, b"", {"Content-Range": f"bytes */{len(body)}"})
        else:
            part = {"Content-Range": f"bytes {start}-{len(body) - 1}/{len(body)}"} if start else {}
            self.reply(206 if start else 200, body[start:], part, 1000 if step == "drop" else None)

    def reply(self, status, body, headers=(), cut=None):
        self.send_response(status)
        for name, value in dict(headers, **{"Content-Length": len(body)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[:cut])

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.script, server.requests = BODY, [], []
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


def fetch(folder, *options):
    download.main([f"--out={folder / NAME}", *options])
    assert [path.name for path in folder.iterdir()] == [NAME]
    return (folder / NAME).read_bytes()


def failure(folder, capsys, *options):
    with pytest.raises(SystemExit, match="2"):
        download.main([f"--out={folder / NAME}", *options])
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
    assert "404" in failure(tmp_path, capsys, f"--base-url={server.url}/other/")
    assert server.requests == [(f"/other/{NAME}", 0)]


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
