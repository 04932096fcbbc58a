"""`gridbar doctor`."""

import platform
from importlib.metadata import version

import click

from ..display import plain, print_json, print_table


@click.command("doctor")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
def command(as_json: bool) -> None:
    """Show which tools were found, and how to install the others."""
    from gridbar.hdl.tools.doctor import examine

    findings = examine()
    setting = {"gridbar": version("gridbar"), "python": platform.python_version(), "platform": platform.platform()}
    missing = [finding for finding in findings if finding.problem]
    if as_json:
        tools = [finding._asdict() for finding in findings]
        print_json(setting | {"tools": tools, "missing": [finding.tool for finding in missing]})
        return
    title = "gridbar {gridbar}, Python {python}, {platform}".format(**setting)
    print_table([(f.tool, f.version, f.path) for f in findings if not f.problem], ("Found", "Version", "Where"), title)
    for finding in missing:
        click.secho(f"\nMissing: {finding.tool}", bold=True)
        click.echo(f"  Needed for: {finding.needed_for}\n  {plain(finding.problem)}")
    if not missing:
        click.echo("\nNothing is missing.")
