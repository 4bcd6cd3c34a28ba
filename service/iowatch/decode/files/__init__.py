"""Files: a container gives sheets of text cells, a layout says what they mean, and a reader decodes them."""
