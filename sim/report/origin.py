"""What made a page, so that its reader can make it again."""

from importlib.metadata import version

from markupsafe import Markup

from .names import visible


def origin_footer(seed: int | None, command: str | None) -> Markup:
    """A page's last element, in HTML. A page that was written from Python has no `command`."""
    seeded = "" if seed is None else f", with seed {seed}"
    how = Markup(", by <code>{}</code>").format(visible(command)) if command else ", from Python."
    return Markup('<footer id="origin">Made by gridbar {}{}{}</footer>').format(version("gridbar"), seeded, how)
