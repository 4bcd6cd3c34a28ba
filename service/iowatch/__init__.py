"""A streaming monitor for refinery Integrity Operating Windows."""
