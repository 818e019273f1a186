"""Expression graphs in flat arrays, and their split into linear parts and families of terms."""
