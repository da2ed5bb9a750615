"""Write the resolved config under its hash, and remove the stamps of other configs."""

import json
import sys
from pathlib import Path

from aiwma.errors import plain_errors
from aiwma.files import write_text

if __name__ == "__main__":
    study, stamp = json.loads(sys.argv[1]), Path(sys.argv[2])
    with plain_errors():
        # Or else going back to an earlier config would find its stamp, and look up to date.
        for older in stamp.parent.glob("config-" + "[0-9a-f]" * 16 + ".json"):
            older.unlink()
        write_text(stamp, json.dumps(study, indent=2) + "\n")
