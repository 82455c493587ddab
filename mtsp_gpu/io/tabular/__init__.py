"""Tables, whatever they came in: their cells, their headings and their three layouts."""
