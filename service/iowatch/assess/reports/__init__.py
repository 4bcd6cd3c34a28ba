"""One module per model: it runs a case, and lays out the findings."""
