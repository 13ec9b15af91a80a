"""The path class of each built-in kind."""
