"""From the summaries of a run's samples and controls to one table and one page."""
