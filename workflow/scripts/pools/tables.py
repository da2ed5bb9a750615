"""Make the source and target pools of a `tables` design, by the reader of `aiwma fit`."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from aiwma.errors import plain_errors
from aiwma.files import sha256
from aiwma.study.pools import Pool, check_size, write_pool
from aiwma.tabular.coding import code
from aiwma.tabular.reading import read_table


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for population in ("source", "target"):
        parser.add_argument(f"--{population}", type=Path, action="append", required=True)
        parser.add_argument(f"--need-{population}", type=int, required=True)
        parser.add_argument(f"--out-{population}", type=Path, required=True)
    parser.add_argument("--response", required=True)
    parser.add_argument("--exclude", action="append", default=[])
    parser.add_argument("--smallest-source", type=int, required=True)
    parser.add_argument("--settings-hash", required=True)
    args = parser.parse_args(argv)

    with plain_errors():
        # Taken first, so that a file edited during the job leaves a pool that is seen as stale.
        checksums = {path: sha256(path) for path in (*args.source, *args.target)}
        first = read_table(args.source[0], [args.response])
        sources = [first, *(read_table(path, list(first.columns)) for path in args.source[1:])]
        targets = [read_table(path, list(first.columns)) for path in args.target]
        coded = code(sources, targets, args.response, exclude=args.exclude, labelled_target=True)
        for note in coded.notes:
            print(f"note: {note}", file=sys.stderr)
        pools = []
        for sample, paths in ((coded.source, args.source), (coded.target, args.target)):
            notes = {
                "files": [{"name": path.name, "sha256": checksums[path]} for path in paths],
                "warnings": coded.notes,
                "response": coded.response,
            }
            pools.append(Pool(sample.X, sample.y, [coded.response, *coded.columns], notes))
        source, target = pools
        check_size(source, "source", args.need_source, args.smallest_source)
        check_size(target, "target", args.need_target)
        write_pool(args.out_source, source, args.settings_hash)
        write_pool(args.out_target, target, args.settings_hash)


if __name__ == "__main__":
    main()
