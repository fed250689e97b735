"""Model checks, comparisons and simulation studies."""
