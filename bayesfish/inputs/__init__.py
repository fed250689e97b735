"""Files and frames, turned into validated and labelled data."""
