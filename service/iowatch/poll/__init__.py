"""A continuous feed from PI Web API, for a plant that has no gateway."""
