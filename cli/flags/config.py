"""`--config FILE.toml`: flags kept in a file.

A key is a flag's name. Those at the top serve every command that has the flag, and those in a table such as `[sweep]`
serve that command alone. A relative path starts at the working folder, as on the command line.
"""

import os
import re
import tomllib
from difflib import get_close_matches
from typing import Any, NoReturn

import click

_MAX_LINES = 10_000
_FENCE = re.compile(r"\s*(```|~~~)\w*\s*")
_QUOTED_OR_SPACE = re.compile(r"""("(?:\\.|[^"\\])*"|'[^']*')|[^\S\t]|\u200b""")
_ADVICE = (
    ("[“”‘’„]", 'use straight quotes, as in network = "crossbar:8"'),
    (r'".*\\', "put a path with backslashes in single quotes, as in output = 'C:\\traces\\a.csv'"),
    (r"=\s*[0-9]+,[0-9]", "write a decimal point, as in load = 0.5, or a list, as in load = [1, 2]"),
    ("", 'write each flag once, such as network = "crossbar:8", buffer = 2 or json = true'),
)


def load_config(context: click.Context, _: click.Parameter, path: str | None) -> None:
    if path is not None and not context.resilient_parsing:
        context.default_map = _Config(path, context).defaults()


def _spelled(key: str) -> str:
    return re.sub(r"[_\s]", "-", key.strip().lstrip("-").lower())


def _parameters(command: click.Command) -> dict[str, click.Parameter]:
    """A command's flags and arguments, by the keys that may set them."""
    found: dict[str, click.Parameter] = {}
    for parameter in command.params:
        names = [parameter.human_readable_name] if isinstance(parameter, click.Argument) else parameter.opts
        found |= {_spelled(name): parameter for name in names if parameter.expose_value and len(name) > 2}
    return found


class _Config:
    def __init__(self, path: str, context: click.Context) -> None:
        from gridbar.controller.tables.source import open_source
        from gridbar.controller.tables.text import Lines

        self._context = context
        self._lines: list[str] = []
        with open_source(path) as source:
            self._text = Lines(source)
            for line in self._text:
                if len(self._lines) == _MAX_LINES:
                    self._refuse(
                        _MAX_LINES + 1, f"a config file may have {_MAX_LINES:,} lines; is this the right file?"
                    )
                # Text copied from a page brings its code fence and no-break spaces along.
                self._lines.append("" if _FENCE.fullmatch(line) else _QUOTED_OR_SPACE.sub(lambda m: m[1] or " ", line))

    def _refuse(self, line: int, cause: str) -> NoReturn:
        raise self._text.error(line, cause) from None

    def _line_of(self, key: str, table: str | None) -> int:
        start = 0 if table is None else self._line_of(table, None) - 1
        pattern = re.compile(rf"""(^[\s\[]*|[.{{,]\s*)["']?{re.escape(key)}["']?\s*[=.\]]""")
        numbered = enumerate(self._lines[start:], start + 1)
        return next((number for number, line in numbered if pattern.search(line.split("#")[0])), start + 1)

    def _parsed(self) -> dict[str, Any]:
        try:
            return tomllib.loads("\n".join(self._lines) + "\n")
        except (ValueError, RecursionError) as error:
            cause, *place = re.split(r" \(at (?:line (\d+))?", str(error))
            line = min(int(place[0]) if place and place[0] else len(self._lines), len(self._lines))
            advice = next(advice for sign, advice in _ADVICE if re.search(sign, self._lines[line - 1]))
            self._refuse(line, f"this is not TOML ({cause[:1].lower()}{cause[1:80]}); {advice}")

    def _commands(self) -> dict[str, click.Command]:
        root = self._context.find_root()
        assert isinstance(root.command, click.Group)
        found = {name: root.command.get_command(root, name) for name in root.command.list_commands(root)}
        return {name: command for name, command in found.items() if command}

    def defaults(self) -> dict[str, Any]:
        """The values for this command, by the names of its parameters."""
        document = self._parsed()
        tables = {key: value for key, value in document.items() if isinstance(value, dict) and self._is_table(key)}
        shared = {key: value for key, value in document.items() if key not in tables}
        chosen = self._entries(shared, None, self._context.command)
        for name, table in tables.items():
            commands = self._commands()
            if _spelled(name) not in commands:
                advice = f"move its keys to the top, or name one of {', '.join(commands)}"
                self._refuse(self._line_of(name, None), f"[{name}] is not a command{_guess(name, commands)}; {advice}")
            entries = self._entries(table, name, commands[_spelled(name)])
            if _spelled(name) == self._context.info_name:
                chosen |= entries
        return {str(parameter.name): self._value(parameter, *entry) for parameter, entry in chosen.items()}

    def _is_table(self, key: str) -> bool:
        """Whether a table is meant for a command. Else it is the pairs of a flag, as under [tdest-map]."""
        commands = self._commands()
        return _spelled(key) in commands or not any(_spelled(key) in _parameters(other) for other in commands.values())

    def _entries(
        self, keys: dict[str, Any], table: str | None, command: click.Command
    ) -> dict[click.Parameter, tuple[str, int, Any]]:
        """The key, line and value for each of `command`'s parameters that `keys` sets."""
        own, entries = _parameters(command), {}
        for key, value in keys.items():
            line = self._line_of(key, table)
            if parameter := own.get(_spelled(key)):
                if parameter in entries:
                    self._refuse(line, f"{key} is set twice; keep one")
                entries[parameter] = key, line, value
                continue
            known = {name for other in self._commands().values() for name in _parameters(other)}
            if table is not None and _spelled(key) in known:
                self._refuse(line, f"gridbar {table} has no --{_spelled(key)}; move the key above [{table}]")
            if _spelled(key) not in known:
                guess = _guess(key, own) or _guess(key, known)
                self._refuse(line, f"{key!r} is not a flag that a config file can set{guess}; see gridbar --help")
        return entries

    def _value(self, parameter: click.Parameter, key: str, line: int, value: Any) -> Any:
        if isinstance(parameter, click.Option) and parameter.is_flag:
            if not isinstance(value, bool):
                self._refuse(line, f"{key} must be true or false without quotes, not {value!r}")
            return value
        if isinstance(value, dict) and (parameter.multiple or parameter.metavar == "LIST"):
            mark = ":" if ":" in (parameter.metavar or "") else "="
            value = [f"{name}{mark}{_joined(item)}" for name, item in value.items()]
        if parameter.multiple or parameter.nargs != 1:
            return [self._word(parameter, key, line, item) for item in (value if isinstance(value, list) else [value])]
        if isinstance(value, list):
            if parameter.metavar != "LIST":
                advice = "a list for another command goes in its table, such as [sweep]"
                self._refuse(line, f"gridbar {self._context.info_name} takes one {key}, not a list; {advice}")
            value = _joined(value)
        return self._word(parameter, key, line, value)

    def _word(self, parameter: click.Parameter, key: str, line: int, value: Any) -> str:
        """A value as the command line would have it, so that both are held to the same rules."""
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            self._refuse(line, f"{key} must be a number or text in quotes, not {str(value).lower()[:40]}")
        exact = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
        word = str(int(value) if exact else value)
        if not word.strip():
            self._refuse(line, f"{key} is empty; fill it in, or delete the line")
        if re.search("[\0-\x1f]", word):
            self._refuse(line, f"{key} holds a control character, {word!r}; {_ADVICE[1][1]}")
        if self._text.guessed_at and not word.isascii():
            self._refuse(line, f"the file is not UTF-8, so the letters of {key} are in doubt; save it as UTF-8")
        word = os.path.expanduser(word) if word.startswith("~/") else word
        try:
            parameter.type.convert(word, parameter, self._context)
        except click.BadParameter as error:
            self._refuse(line, f"{key}: {error.message}")
        return word


def _joined(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _guess(word: str, names: Any) -> str:
    return "".join(f" (did you mean {name}?)" for name in get_close_matches(_spelled(word), names, 1))
