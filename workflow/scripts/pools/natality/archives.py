"""The two national files. The workflow imports this module at start-up, so it stays light."""

from dataclasses import dataclass

BASE_URL = "https://ftp.cdc.gov/pub/Health_Statistics/NCHS/Datasets/DVS/natality/"

YEARS = {"source": 2016, "target": 2024}


@dataclass(frozen=True)
class Archive:
    year: int
    records: int
    sha256: str


ARCHIVES = {
    "Nat2016us.zip": Archive(
        2016, 3_956_112, "fc7103274263e97d0103bd125562ac98fadae6d17f5992123290f41b27eff01e"
    ),
    "Nat2024us.zip": Archive(
        2024, 3_638_436, "8ce1c61bc055b3327311985f918db5387ea6a1ed7d34b367afe30f468b92225a"
    ),
}


def checksum_warnings(name: str, sha256: str) -> list[str]:
    """Warn of a file that has a national archive's name and other bytes."""
    return [
        f"{name} has SHA-256 {sha256}, not the expected {archive.sha256}; "
        "NCHS may have reissued it."
        for known, archive in ARCHIVES.items()
        if name.lower() == known.lower() and sha256 != archive.sha256
    ]
