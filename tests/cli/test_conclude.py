from pathlib import Path

from bayesfish.cli.conclude import echo_page
from bayesfish.report.blocks import Page


def printed(capsys, lead):
    page = Page(
        title="Cod", alarm="A guess. No fit.", warnings=["No fit.", "Old."], lead=lead, notes=["Read."]
    )
    echo_page(page, ["estimates"], Path("report.html"))
    return [line for line in capsys.readouterr().out.splitlines() if line]


def test_the_advice_is_printed_first_and_then_the_alarm_once(capsys):
    assert printed(capsys, [("Advice", "None."), ("Status", "Unknown.")]) == [
        "Advice: None.",
        "Warning: A guess. No fit.",
        "Status: Unknown.",
        "Warning: Old.",
        "Cod",
        "estimates",
        "Note: Read.",
        "Report: report.html",
    ]


def test_without_advice_the_alarm_is_printed_first(capsys):
    assert printed(capsys, [("Result", "M is 0.2.")])[:2] == [
        "Warning: A guess. No fit.",
        "Result: M is 0.2.",
    ]
