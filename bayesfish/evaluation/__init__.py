"""Management strategy evaluation: harvest rules in closed loop with a simulated stock and its data."""
