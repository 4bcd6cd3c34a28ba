"""One-off assessments: a case file in, and a report out as tables, JSON or a plot."""
