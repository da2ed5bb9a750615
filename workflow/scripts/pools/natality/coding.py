"""The paper's rules for keeping a birth, and its response and 27 covariates."""

from collections.abc import Sequence

import numpy as np

from aiwma.arrays import Array
from workflow.scripts.pools.natality.layout import FIELDS, among, between, by_name

ELIGIBILITY: dict[str, tuple[str, Sequence[int]]] = {
    "not a US resident": ("RESTATUS", between(1, 3)),
    "not in a hospital": ("BFACIL", (1,)),
    "not a singleton": ("DPLURAL", (1,)),
    "mother not aged 15-49": ("MAGER", between(15, 49)),
    "gestation not 24-42 weeks": ("OEGEST_COMB", between(24, 42)),
    "weight not 227-8165 g": ("DBWT", FIELDS["DBWT"].valid),
}
COMPLETENESS = {
    f"{name} blank or unknown": (name, field.valid)
    for name, field in FIELDS.items()
    if name != "DOB_YY" and all(name != ruled for ruled, _ in ELIGIBILITY.values())
}
RULES = ELIGIBILITY | COMPLETENESS

# The paper gives the number of columns and not these groups. The codes left out are the baseline.
INDICATORS: dict[str, tuple[str, Sequence[int]]] = {
    "high_school": ("MEDUC", (3,)),
    "some_college": ("MEDUC", (4, 5)),
    "bachelor_or_more": ("MEDUC", (6, 7, 8)),
    "black": ("MRACEHISP", (2,)),
    "hispanic": ("MRACEHISP", (7,)),
    "other_race": ("MRACEHISP", (3, 4, 5, 6)),
    "second_birth": ("LBO_REC", (2,)),
    "third_or_later_birth": ("LBO_REC", between(3, 8)),
    "care_from_second_trimester": ("PRECARE5", (2,)),
    "care_from_third_trimester": ("PRECARE5", (3,)),
    "no_prenatal_care": ("PRECARE5", (4,)),
    "born_abroad": ("MBSTATE_REC", (2,)),
    "unmarried": ("DMAR", (2,)),
    "wic": ("WIC", b"Y"),
    "prepregnancy_diabetes": ("RF_PDIAB", b"Y"),
    "gestational_diabetes": ("RF_GDIAB", b"Y"),
    "prepregnancy_hypertension": ("RF_PHYPE", b"Y"),
    "gestational_hypertension": ("RF_GHYPE", b"Y"),
    "previous_preterm_birth": ("RF_PPTERM", b"Y"),
    "male": ("SEX", b"M"),
}


def screen(records: Array) -> tuple[Array, Array]:
    """The records that pass, and how many each of RULES was the first to reject."""
    fields = by_name(records)
    kept = np.ones(len(records), bool)
    remaining = [len(records)]
    for name, codes in RULES.values():
        kept &= among(fields[name], codes)
        remaining.append(int(np.count_nonzero(kept)))
    return records[kept], -np.diff(remaining)


def variables(records: Array) -> dict[str, Array]:
    """The response, then the covariates, of records that have passed `screen`."""
    fields = {name: codes.astype(float) for name, codes in by_name(records).items()}
    return {
        "birth_weight_kg": fields["DBWT"] / 1000,
        "mother_age": fields["MAGER"],
        "bmi": fields["BMI"] / 10,
        "prenatal_visits": fields["PREVIS"],
        "log1p_cigarettes_before": np.log1p(fields["CIG_0"]),
        "log1p_cigarettes_first_trimester": np.log1p(fields["CIG_1"]),
        "weight_gain_lb": fields["WTGAIN"],
        "gestation_weeks": fields["OEGEST_COMB"],
    } | {column: among(fields[name], codes) for column, (name, codes) in INDICATORS.items()}
