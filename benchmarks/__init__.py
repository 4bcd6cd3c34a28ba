"""iowatch beside its peers, on simulated data: `make bench`. Each benchmark checks its own results."""
