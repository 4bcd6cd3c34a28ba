"""The quarterly report, and the charts and page parts that the console shares with it."""

# How many of the worst items get pages of plots, unless the user says.
DETAILS = 50
