"""What MkDocs needs to build pages that are also read in the repository."""

import re
from base64 import b64encode
from html import escape
from typing import Any

import mermaidx
from mkdocs.exceptions import PluginError
from pymdownx.superfences import SuperFencesException

_MERMAID_THEMES = {"on-light": "neutral", "on-dark": "dark"}
_LEAST_SCALE = 0.6  # on a narrow screen a wider diagram scrolls, so that its text stays legible


def _diagram(source: str, *arguments: Any, **options: Any) -> str:
    """Drawn now, for a light and a dark page, so that a faulty diagram fails the build and a reader needs no script."""
    images = []
    for page_kind, theme in _MERMAID_THEMES.items():
        try:
            svg = mermaidx.render(source, theme=theme).svg()
        except Exception as error:
            raise SuperFencesException from PluginError(f"cannot draw this diagram ({error}):\n{source}")
        width = float(re.findall(r'viewBox="\S+ \S+ (\S+)', svg)[0])
        size = f"width: {width:.0f}px; min-width: {_LEAST_SCALE * width:.0f}px"
        address = "data:image/svg+xml;base64," + b64encode(svg.encode()).decode()
        images.append(f'<img class="{page_kind}" style="{size}" alt="{escape(source)}" src="{address}">')
    return f'<div class="diagram">{"".join(images)}</div>'


def on_config(config: Any) -> None:
    fence = {"name": "mermaid", "class": "diagram", "format": _diagram}
    config.mdx_configs["pymdownx.superfences"] = {"custom_fences": [fence]}


def on_page_markdown(markdown: str, **context: Any) -> str:
    """A link to another part of the repository becomes its plain text, since the site holds only the manual."""
    return re.sub(r"(?<!!)\[([^]]+)\]\(\.\./[^)]*\)", r"\1", markdown)
