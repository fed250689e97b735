"""The futures of a stock, under catches and fishing mortalities."""
