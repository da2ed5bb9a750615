"""What belongs to this paper alone: its config, summaries, figures, tables and report."""
