"""Writes the pin of a release. `scripts/pin-release` runs it."""
