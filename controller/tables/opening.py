"""Telling from a file's first bytes how its table was saved."""

import re

from ..model.errors import InputError
from .containers.delimited import DelimitedTable
from .containers.json_file import json_table
from .containers.keyed_lines import holds_keyed_lines, keyed_table
from .containers.layout import is_comment
from .containers.workbook import is_workbook, workbook_table
from .containers.xml_file import xml_table
from .source import Source
from .table import Options, Table
from .tally import Tally
from .text import first_lines

_JSON = re.compile(r"""\s*(?:\{|\[\s*[\[\]{"]|\[[-+0-9eE.,\s]*\][ \t]*(?:\n|$))""")
_XML = re.compile(r"\s*<(?:[?!]|[^\W\d](?=.*(?:</|/>)))", re.DOTALL)
_YAML = re.compile(r"^ *- +[\w-]+:( .*)?\n +[\w-]+:", re.MULTILINE)
_WEB_PAGE = re.compile(r"\s*<(?:!doctype )?html", re.IGNORECASE)


def open_table(source: Source, options: Options, tally: Tally) -> Table:
    if is_workbook(source):
        return workbook_table(source, options, tally)
    start = "\n".join(line for line in first_lines(source, options.encoding) if not is_comment(line))
    if _WEB_PAGE.match(start):
        raise InputError(f"{source.name}: is a web page; download the raw file, or save the table as CSV")
    if _JSON.match(start):
        return json_table(source, options, tally)
    if _XML.match(start):
        return xml_table(source, options, tally)
    if options.sheet is not None:
        tally.remark("--sheet was not used: the file has only one table.")
    if holds_keyed_lines(start.split("\n"), options.vocabulary):
        return keyed_table(source, options, tally)
    if _YAML.search(start):
        raise InputError(f"{source.name}: is YAML, which gridbar does not read; convert it to JSON or CSV")
    return DelimitedTable(source, options, tally)
