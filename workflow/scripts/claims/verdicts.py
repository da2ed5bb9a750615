"""From the table of cases to a verdict on each claim."""

from dataclasses import dataclass

import pandas as pd

from aiwma.names import label
from workflow.scripts.claims.rules import CLAIMS, Claim
from workflow.scripts.paper import KLIEP_RULES
from workflow.scripts.tables import text

OUTCOMES = ("passes", "fails", "undecided")
GRADING = (
    "A claim holds if at least 90% of its decided cases pass, does not hold if under half of them "
    "do, and otherwise holds in part. A case within two Monte Carlo standard errors of its "
    "threshold is undecided. The paper states its claims in words; the rules are ours."
)
DEPARTURE = (
    "The default ratio, kliep, departs from the rule of cross-validation that the paper cites: "
    "its folds hold out source rows as well as target rows. The cited rule holds out target rows "
    "only, and is available as kliep_target_cv."
)


def tally(cases: pd.DataFrame) -> list[int]:
    """How many cases have each of OUTCOMES."""
    return [int((cases["outcome"] == outcome).sum()) for outcome in OUTCOMES]


def verdict(passed: int, failed: int) -> str:
    if passed + failed == 0:
        return "not tested by this study"
    if passed >= 9 * failed:
        return "holds"
    return "does not hold" if passed < failed else "holds in part"


@dataclass(frozen=True)
class Finding:
    number: int
    cases: pd.DataFrame

    @property
    def claim(self) -> Claim:
        return CLAIMS[self.number]

    @property
    def verdict(self) -> str:
        return verdict(*tally(self.cases)[:2])

    @property
    def evidence(self) -> str:
        if self.cases.empty:
            return f"needs {self.claim.needs}"
        passed, failed, undecided = tally(self.cases)
        decided = f"{passed} of {passed + failed} decided cases pass"
        designs = ", ".join(self.cases["design"].unique())
        return f"{designs}: {decided if passed + failed else 'none decided'}; {undecided} undecided"

    @property
    def parts(self) -> dict[str, list[int]]:
        return {str(part): tally(rows) for part, rows in self.cases.groupby("part", sort=False)}


def findings(cases: pd.DataFrame) -> list[Finding]:
    return [Finding(number, cases[cases["claim"] == number]) for number in CLAIMS]


def by_kliep_rule(cases: pd.DataFrame) -> list[tuple[Finding, ...]]:
    """For each claim that was tested under both of KLIEP's rules, its finding under each.

    A rule's cases are those that rest on it and not on the other, in designs that ran both.
    """
    designs = cases["design"]
    uses = [
        cases["ratios"].map(lambda ids, r=r: r in ids.split()).astype(bool) for r in KLIEP_RULES
    ]
    both = designs.isin(set(designs[uses[0]]) & set(designs[uses[1]]))
    sides = (findings(cases[both & own & ~other]) for own, other in (uses, uses[::-1]))
    return [pair for pair in zip(*sides, strict=True) if not any(f.cases.empty for f in pair)]


def as_markdown(found: list[Finding], pairs: list[tuple[Finding, ...]]) -> str:
    def table(header: list[str], rows: list[list[str]]) -> str:
        lines = [header, ["---"] * len(header), *([text.markdown(c) for c in row] for row in rows)]
        return text.markdown_table(lines)

    def parts(finding: Finding) -> str:
        counts = (f"{part}: {'/'.join(map(str, n))}" for part, n in finding.parts.items())
        return "; ".join(counts)

    rows = [[str(f.number), f.claim.words, f.verdict, f.evidence] for f in found]
    blocks = [GRADING, table(["", "Claim", "Verdict", "Evidence"], rows)]
    blocks += ["## KLIEP's cross-validation", DEPARTURE]
    if pairs:
        rows = [[str(p[0].number), *(f"{f.verdict} ({f.evidence})" for f in p)] for p in pairs]
        blocks.append("The verdicts under each rule, from the cells that ran with both:")
        blocks.append(table(["", *map(label, KLIEP_RULES)], rows))
    rows = [[str(f.number), f.claim.rule, parts(f)] for f in found]
    blocks += ["## Rules", table(["", "A case passes if", "Pass/fail/undecided"], rows)]
    return "\n\n".join(blocks) + "\n"
