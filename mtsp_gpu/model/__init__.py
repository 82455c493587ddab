"""What a ``Problem`` is made of: its metrics, and the checks on its arguments."""
