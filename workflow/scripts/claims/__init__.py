"""The paper's claims: their rules, the cases that a study offers, and the verdicts that follow."""
