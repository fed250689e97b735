"""A tiny invented stock in the Lowestoft format."""


def table(code, layout, rows, years="1990 1992", ages="1 3"):
    return f"A title, 2015\n1 {code}\n{years}\n{ages}\n{layout}\n{rows}\n"


CATCH = "100 200.5 30\n110 -1 0\n120 220 40"
FLEETS = """Surveys
102
4Q: trawl (new)
1990 1993
1 1 0.5 1.0
1 2
1 10 20
2 30 -1
0 5 5
1 0 8

Eggs
1991 1992
1 1 0 0
-1 -1
1 4936
1 5000
"""
FILES = {
    "cn.dat": table(2, 1, CATCH),
    "cw.dat": table(3, 2, "0.5 1 2"),
    "sw.dat": table(4, 1, "0.4 0.9 1.8\n" * 4, years="1990 1993"),
    "nm.dat": table(5, 3, "0.2"),
    "mo.dat": table(6, 2, "0 0.5 1"),
    "pf.dat": table(7, 5, "0.1\n0.2\n0.3"),
    "pm.dat": table(8, 3, "0.25"),
    "survey.dat": FLEETS,
}


def write_stock(folder, files=FILES):
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        if content is not None:
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder
