"""The stamp: the resolved config under its hash. All that is derived from the shards needs it."""

import json
import sys
from pathlib import Path

from aiwma.errors import plain_errors
from aiwma.files import write_text

# Snakemake notices a change only through its records in .snakemake/, so a receipt among them
# tells the results that it made here from those that were renamed, copied or forgotten.
RECEIPTS = Path(".snakemake/stamped")


def stamps_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("config-" + "[0-9a-f]" * 16 + ".json"))


def is_current(stamp: Path) -> bool:
    """Whether the results beside the stamp were made here, and with no other config."""
    return stamps_in(stamp.parent) == [stamp] and (RECEIPTS / stamp.name).exists()


if __name__ == "__main__":
    study, stamp = json.loads(sys.argv[1]), Path(sys.argv[2])
    with plain_errors():
        # Or else going back to an earlier config would find its stamp, and look up to date.
        for older in stamps_in(stamp.parent):
            older.unlink()
        write_text(stamp, json.dumps(study, indent=2) + "\n")
        write_text(RECEIPTS / stamp.name, "")
