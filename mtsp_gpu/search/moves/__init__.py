"""Local moves, scored by the thousand and made several at a time."""
