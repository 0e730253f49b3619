"""Help while editing criteria: what a name means, what may come next, renaming, and the language server."""
