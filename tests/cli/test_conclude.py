from pathlib import Path

from bayesfish.cli.conclude import echo_page
from bayesfish.report.blocks import Page, Sheet


def printed(capsys, **parts):
    page = Page(title="Cod", lead=[("Advice", "None."), ("Status", "Unknown.")], notes=["Read."], **parts)
    echo_page(page, ["estimates"], Path("report.html"))
    return [line for line in capsys.readouterr().out.splitlines() if line]


def test_the_advice_is_printed_first_and_the_notes_last(capsys):
    assert printed(capsys, warnings=["Old."]) == [
        "Advice: None.",
        "Status: Unknown.",
        "Warning: Old.",
        "Cod",
        "estimates",
        "Note: Read.",
        "Report: report.html",
    ]


def test_an_alarm_is_printed_once_above_the_advice_but_below_a_fallback(capsys):
    parts = {"alarm": "A guess. No fit.", "warnings": ["No fit."]}
    lines = ["Warning: A guess. No fit.", "Advice: None.", "Status: Unknown.", "Cod"]
    assert printed(capsys, **parts)[:4] == lines
    rejected = Sheet(headline="No TAC", grade="rejected", plot=None)
    assert printed(capsys, sheet=rejected, **parts)[:2] == [lines[1], lines[0]]
