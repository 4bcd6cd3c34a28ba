"""Plots as self-contained SVG: no script, no font file and no link."""
