"""What the two catch-at-age models share."""
