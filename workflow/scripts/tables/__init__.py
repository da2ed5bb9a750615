"""Typeset the estimates as CSV, Markdown and LaTeX."""
