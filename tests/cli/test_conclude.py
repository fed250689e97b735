from pathlib import Path

from bayesfish.cli.conclude import echo_page
from bayesfish.report.blocks import Page


def test_the_alarm_is_printed_first_and_once(capsys):
    page = Page(
        title="Cod", alarm="A guess. No fit.", warnings=["No fit.", "Old."], lead=[("Advice", "None.")]
    )
    echo_page(page, ["estimates"], Path("report.html"))
    printed = [line for line in capsys.readouterr().out.splitlines() if line]
    assert printed == [
        "Warning: A guess. No fit.",
        "Cod",
        "estimates",
        "Warning: Old.",
        "Advice: None.",
        "Report: report.html",
    ]
