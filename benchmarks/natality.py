"""Time the pool command against decompression alone, on a synthetic archive of the real size."""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from workflow.scripts.natality import synthetic
from workflow.scripts.natality.containers import DEFLATE64, inflated

SEGMENT = 10_000  # records, far more than the compression window holds


def write_deflate64_zip(path: Path, stream: Iterable[bytes], crc: int, size: int) -> None:
    """Wrap a finished Deflate64 stream, whose content has this CRC and size, as a Zip64 member."""
    member = zipfile.ZipInfo("synthetic.txt")
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open(member, "w", force_zip64=True) as file:
            file.writelines(stream)
        member.compress_type, member.CRC, member.file_size = DEFLATE64, crc, size
    with path.open("r+b") as file:
        file.write(member.FileHeader(zip64=True))


def make_archive(path: Path, records: int) -> None:
    """Compress one segment and repeat it, because compressing 5 GB takes minutes."""
    rng = np.random.default_rng(0)
    text = synthetic.lines(synthetic.draw("source", SEGMENT, rng))
    # Stand-ins for the fields that the analysis skips bring the compression near the real ratio.
    text[:, 130:142] = rng.integers(ord("0"), ord("9") + 1, (SEGMENT, 12))
    # zlib's output is valid Deflate64 unless it has a match of 258 bytes. These marks prevent one.
    text[:, 0:1300:215] = 33 + np.arange(7 * SEGMENT).reshape(-1, 7) % 200
    deflater = zlib.compressobj(wbits=-15)
    segment = deflater.compress(text.data) + deflater.flush(zlib.Z_FULL_FLUSH)
    repeats, crc = records // SEGMENT, 0
    for _ in range(repeats):
        crc = zlib.crc32(text.data, crc)
    write_deflate64_zip(path, [*[segment] * repeats, deflater.flush()], crc, repeats * text.size)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=4_000_000)
    records = max(1, parser.parse_args().records // SEGMENT) * SEGMENT
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path = folder / "synthetic.zip"
        make_archive(path, records)
        with zipfile.ZipFile(path) as archive:
            (member,) = archive.infolist()
        print(
            f"synthetic archive: {records:,} records, {member.compress_size / 1e6:.0f} MB, "
            f"{member.file_size / 2**30:.2f} GiB unpacked"
        )
        # The command goes first: a child's peak memory starts from that of its parent.
        command = [sys.executable, "-m", "workflow.scripts.natality.pool", "--files", str(path)]
        command += ["--role=source", "--seed=0", "--size=300000", "--need=1", "--settings-hash=0"]
        command += [f"--out={folder / 'pool.parquet'}", f"--exclusions={folder / 'lost.csv'}"]
        subprocess.run(command, check=True)
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        start = time.process_time()
        size = sum(map(len, inflated(path, member)))
        bare = time.process_time() - start
    whole = usage.ru_utime + usage.ru_stime
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(
        f"decompression alone, without the CRC: {bare:.1f} s of CPU, {size / bare / 1e6:.0f} MB/s"
    )
    print(f"the pool command: {whole:.1f} s of CPU, {whole / bare:.2f} times as much")
    print(f"its peak memory: {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
