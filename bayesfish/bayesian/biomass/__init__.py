"""What surplus production and the delay-difference model share."""
