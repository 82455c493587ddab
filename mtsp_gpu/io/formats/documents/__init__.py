"""Problems in JSON."""
