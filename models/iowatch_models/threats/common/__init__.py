"""What the threat models share: how they describe inputs, and how they read their data files."""
