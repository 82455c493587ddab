"""Points in XML."""
