"""What ``bayesfish new`` needs: which model suits the data, and the text of its model file."""
