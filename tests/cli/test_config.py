"""A config file can hold every flag of every command."""

import json

import click
import pytest

from gridbar.cli.app import app

ROOT = click.Context(app)


def parsed(name, *words):
    """The values that a command would be called with."""
    command = app.get_command(ROOT, name)
    arguments = ["x" for parameter in command.params if isinstance(parameter, click.Argument) and parameter.required]
    return command.make_context(name, [*arguments, *map(str, words)], parent=ROOT).params


def example(option):
    if isinstance(option.type, click.Choice):
        return list(option.type.choices)[-1]
    if isinstance(option.type, click.IntRange):
        return max(3, option.type.min or 0)
    return 3 if isinstance(option.type, click.types.IntParamType | click.types.FloatParamType) else "3"


def takes_a_config(name):
    return any("--config" in parameter.opts for parameter in app.get_command(ROOT, name).params)


@pytest.mark.parametrize("name", list(filter(takes_a_config, app.list_commands(ROOT))))
def test_every_flag_can_stand_in_a_config(tmp_path, name):
    options = [p for p in app.get_command(ROOT, name).params if isinstance(p, click.Option) and p.expose_value]
    words, lines = [], []
    for option in options:
        flag = max(option.opts, key=len)
        value = True if option.is_flag else [example(option)] * 2 if option.multiple else example(option)
        words += [flag] if option.is_flag else [flag, example(option)] * (1 + option.multiple)
        lines.append(f"{flag[2:]} = {json.dumps(value)}\n")
    (tmp_path / "c.toml").write_text("".join(lines))
    assert words and parsed(name, "--config", tmp_path / "c.toml") == parsed(name, *words)


@pytest.mark.parametrize(
    "text",
    [
        'tdest-map = ["0-15:0", "255:0,1"]',
        "tdest-map = { 0-15 = 0, 255 = [0, 1] }",
        '[tdest-map]\n0-15 = 0\n255 = "0,1"',
        "[export.tdest_map]\n0-15 = 0\n255 = [0, 1]",
    ],
)
def test_lists_and_pairs_may_be_written_as_toml_has_them(tmp_path, text):
    (tmp_path / "c.toml").write_text(f'output = "out"\nweights = [1, 2, 5]\nconnect = "all:0"\n{text}\n')
    found = parsed("export", "--config", tmp_path / "c.toml")
    assert (found["tdest_map"], found["weights"], found["connect"]) == (("0-15:0", "255:0,1"), "1,2,5", ("all:0",))


def test_columns_may_be_pairs(tmp_path):
    (tmp_path / "c.toml").write_text('link-rate = 400\ncolumns = { src = "Quelle", dst = "Senke" }\n')
    found = parsed("streams", "--config", tmp_path / "c.toml")
    assert (found["columns"], found["link_rate"]) == ("src=Quelle,dst=Senke", "400")
