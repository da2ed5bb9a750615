"""Make the source and target pools of a `tables` design, by the reader of `aiwma fit`."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from aiwma.errors import plain_errors
from aiwma.files import sha256
from aiwma.study.pools import Pool, write_pool
from aiwma.tabular.loading import Options, load


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for population in ("source", "target"):
        parser.add_argument(f"--{population}", type=Path, action="append", default=[])
        parser.add_argument(f"--out-{population}", type=Path, required=True)
    for field in fields(Options):  # a switch is given a value, and only when it is on
        action = "append" if "Sequence" in str(field.type) else "store"
        parser.add_argument(f"--{field.name}", action=action, default=argparse.SUPPRESS)
    parser.add_argument("--settings-hash", required=True)
    args = parser.parse_args(argv)
    options = Options(**{f.name: getattr(args, f.name) for f in fields(Options) if f.name in args})

    with plain_errors():
        # Taken first, so that a file edited during the job leaves a pool that is seen as stale.
        checksums = {path: sha256(path) for path in (*args.source, *args.target)}
        *_, coded = load(args.source, args.target, options, labelled_target=True)
        for note in coded.notes:
            print(f"note: {note}", file=sys.stderr)
        for sample, paths, out in (
            (coded.source, args.source, args.out_source),
            (coded.target, args.target or args.source, args.out_target),
        ):
            notes = {
                "files": [{"name": path.name, "sha256": checksums[path]} for path in paths],
                "warnings": coded.notes,
                "response": coded.response,
            }
            pool = Pool(sample.X, sample.y, [coded.response, *coded.columns], notes)
            write_pool(out, pool, args.settings_hash)


if __name__ == "__main__":
    main()
