"""Fetch one national natality archive, resuming after a broken connection or an earlier run."""

import argparse
import os
import re
import sys
import time
from collections import deque
from collections.abc import Sequence
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from aiwma import __version__
from aiwma.errors import InputError, plain_errors
from aiwma.files import sha256
from workflow.scripts.natality.archives import ARCHIVES, BASE_URL, checksum_warnings
from workflow.scripts.natality.containers import ZIP_MAGIC, unpacked

ATTEMPTS = 100
FRUITLESS_ATTEMPTS = 5  # in a row, each without a new byte
FIRST_PAUSE = 1.0  # seconds, doubled after each fruitless attempt
TIMEOUT = 60.0
PROGRESS_INTERVAL = 10.0


def download(url: str, out: Path) -> None:
    """Write `out` only once the archive is whole. Until then its bytes are in `out`.part."""
    partial = out.with_name(f"{out.name}.part")
    out.parent.mkdir(parents=True, exist_ok=True)
    most, fruitless = _size(partial), 0
    for attempt in range(1, ATTEMPTS + 1):
        failure = _attempt(url, partial)
        if failure is None:
            break
        fruitless = 0 if _size(partial) > most else fruitless + 1
        most = max(most, _size(partial))
        if fruitless == FRUITLESS_ATTEMPTS or attempt == ATTEMPTS:
            raise InputError(
                f"gave up on {url} after {attempt} attempts: {failure}. Run again to resume from "
                f"byte {_size(partial):,}, or fetch it another way and save it as {out}"
            )
        print(f"{out.name}: {failure}; trying again", file=sys.stderr)
        time.sleep(FIRST_PAUSE * 2**fruitless)
    try:
        _verify(partial, out.name)
    except InputError as error:
        partial.unlink()
        raise InputError(f"discarded what {url} sent: {error}") from None
    partial.replace(out)


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _attempt(url: str, partial: Path) -> str | None:
    """Return why the transfer is worth another try, or None when it is complete."""
    try:
        _transfer(url, partial)
    except HTTPError as error:
        error.close()
        if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            if error.headers["Content-Range"] == f"bytes */{_size(partial)}":
                return None
            partial.unlink(missing_ok=True)
        elif error.code < 500 and error.code not in (408, 429):
            raise InputError(f"could not fetch {url}: {error}") from None
        return str(error)
    except (OSError, HTTPException) as error:
        return str(error)
    return None


def _transfer(url: str, partial: Path) -> None:
    have = _size(partial)
    headers = {"User-Agent": f"aiwma/{__version__}"} | ({"Range": f"bytes={have}-"} if have else {})
    with urlopen(Request(url, headers=headers), timeout=TIMEOUT) as response:
        if response.headers.get_content_type() == "text/html":
            raise InputError(f"{url} sent a web page (HTML) in place of the archive")
        total = response.length
        if response.status == HTTPStatus.PARTIAL_CONTENT:
            sent = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", response.headers["Content-Range"] or "")
            if not sent or int(sent[1]) != have:
                partial.unlink(missing_ok=True)
                raise HTTPException("the server resumed at the wrong place")
            total = int(sent[2])
        else:
            have = 0
        shown = -PROGRESS_INTERVAL
        with partial.open("ab" if have else "wb") as file:
            while piece := response.read1(2**16):
                have += file.write(piece)
                if have == total or time.monotonic() >= shown + PROGRESS_INTERVAL:
                    shown = time.monotonic()
                    of = f" of {total / 1e6:.1f} MB ({have / total:.0%})" if total else " MB"
                    print(f"{partial.stem}: {have / 1e6:.1f}{of}", file=sys.stderr)
    if total is not None and have < total:
        raise HTTPException(f"the connection closed at byte {have:,} of {total:,}")


def _verify(partial: Path, name: str) -> None:
    """Another checksum is only a warning, provided that the archive passes its own CRC."""
    for warning in checksum_warnings(name, sha256(partial)):
        deque(unpacked(partial), maxlen=0)
        with partial.open("rb") as file:
            if file.read(len(ZIP_MAGIC)) != ZIP_MAGIC:
                raise InputError("it is not a zip archive")
        print(f"warning: {warning}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help=f"ends in {' or '.join(ARCHIVES)}")
    parser.add_argument(
        "--base-url",
        default=os.environ.get("AIWMA_NATALITY_URL") or BASE_URL,
        help="the folder that holds the archives (default: AIWMA_NATALITY_URL, or CDC's)",
    )
    args = parser.parse_args(argv)
    with plain_errors():
        if args.out.name not in ARCHIVES:
            raise InputError(f"can download {' and '.join(ARCHIVES)}, not {args.out.name}")
        if not re.match(r"https?://[^/\s]", args.base_url):
            raise InputError(f"the address {args.base_url!r} must start with https:// or http://")
        if args.out.exists():
            print(f"{args.out} is already there", file=sys.stderr)
        else:
            download(f"{args.base_url.rstrip('/')}/{args.out.name}", args.out)


if __name__ == "__main__":
    main()
