"""A user's words, made to stay words in a comment or on a page."""

import re


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def comment_text(text: str) -> str:
    """For a comment of Verilog or C. Write words of your own before it, since tools obey a comment's first word."""
    text = re.sub(r"(?<=/)(?=[/*])|(?<=\*)(?=/)|(?<=\?)(?=\?)", " ", _printable(text))
    return re.sub(r"\\ *$", r"\\.", text)  # in C, a backslash would join the next line to the comment


def markdown_text(text: str) -> str:
    """For a paragraph, or a cell of a table."""
    return re.sub(r"([\\`*_\[\]<>|&~#$!{}])", r"\\\1", _printable(text))


def markdown_code(text: str) -> str:
    return f"    {_printable(text)}"  # unlike a fence, indentation cannot be closed from within
