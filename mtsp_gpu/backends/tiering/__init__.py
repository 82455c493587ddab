"""Search on NumPy while faster programs are loaded, or compiled in another process."""
