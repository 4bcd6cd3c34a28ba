"""Questions about an item's history: why it consumed what it did, what each exceedance cost, and what if."""
