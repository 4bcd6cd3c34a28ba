"""Plan a pipe's wall, inspections and replacement at least cost, after Tak and Kim.

`case` states the problem and `search.plan` solves it. `reliability` gives the probability of a burst, which
`physical` (the default) and `paper` each turn into the risks of a schedule.
"""
