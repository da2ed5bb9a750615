"""The report, the provenance and the reference results."""
