"""A tiny invented stock in the format of ASAP 3: three years, three ages, two fleets and three indices."""

BLOCKS = {
    "ASAP VERSION 3.0": "3\n2001\n3\n2\n1\n3",
    "Natural Mortality": "0.4 0.3 0.2\n" * 3,
    "Fecundity Option": "0",
    "Fraction of year": "0.25",
    "Maturity": "0 0.5 1\n" * 3,
    "Weights": "3\n" + "1 2 4\n" * 3 + "0.5 1 2\n" * 3 + "0.8 1.6 3.2\n" * 3,
    "Pointers": "1\n2\n1\n2\n1\n2\n3\n1",
    "Sensitivity blocks": "1\n" * 6 + "1\n" + "0.5 1 0 1\n" * 9,
    "Fleet ages": "1 1\n3 3",
    "Average F": "2 3\n1\n0\n1 1",
    "Trawl catch": "10 20 30 170\n20 20 20 140\n30 10 10 90",
    "Net catch": "0 5 5 30\n0 0.5 0.5 60\n0 0 0 0",
    "Trawl discards": "10 0 0 5\n20 0 0 10\n30 0 0 15",
    "Net discards": "0 0 0 0\n" * 3,
    "Release": "0 0 0\n" * 6,
    "Index units": "2 1 2\n2 2 2",
    "Index weights": "1 1 1",
    "Index month": "4 -1 10",
    "Index selectivity": "-1 -1 -1\n1 1 1",
    "Index ages": "1 1 1\n2 3 3",
    "Estimate proportion": "1 0 1",
    "Use index": "1 1 0",
    "Index selectivity data": "0.5 1 0 1\n" * 27,
    "Spring": "2001 9 0.2 6 3 0 10\n2002 -999 0.2 -999 -999 -999 0\n2003 20 0.2 0.25 0.75 0 10",
    "Acoustic": "2001 100 0.2 0 0 0 0\n2002 0 0.2 0 0 0 0\n2003 120 0.2 0 0 0 0",
    "Old": "2001 3 0.2 1 1 1 10\n2002 3 0.2 1 1 1 10\n2003 3 0.2 1 1 1 10",
    "Test Value": "-23456",
}
NAMES = "###### FINIS ######\n#$Trawl\n#$Nets\n#$Spring\n#$Acoustic\n#$Old\n"


def asap_text(changes=None):
    blocks = BLOCKS | (changes or {})
    return "".join(f"# {heading}\n{numbers.strip()}\n" for heading, numbers in blocks.items()) + NAMES
