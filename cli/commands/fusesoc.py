"""`gridbar fusesoc`."""

import contextlib
import re
import tempfile
from pathlib import Path
from typing import Any

import click

from . import export


def _words(key: object, value: Any) -> list[str]:
    """One of the generator's parameters, as words of `gridbar export`."""
    from gridbar.controller import InputError

    flag = f"--{str(key).replace('_', '-')}"
    option = next((option for option in export.command.params if flag in option.opts), None)
    if not isinstance(option, click.Option) or option.name in ("output", "as_json"):
        raise InputError(f"the generator has no parameter {key!r}; `gridbar export --help` lists them")
    if option.is_flag:
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false without quotes, not {value!r}")
        return [flag] * value
    items = value if isinstance(value, list) else [value]
    # YAML reads 1:2 as a time, the number 62.
    if not all(type(item) in ((str,) if option.multiple else (str, int, float)) for item in items):
        raise InputError(f'{key} was read as {value!r}; write its value in quotes, as in {key}: "..."')
    return [f"{flag}={item}" for item in (items if option.multiple else [",".join(map(str, items))])]


def _read_request(path: str) -> tuple[str, Path, dict[str, Any]]:
    import yaml

    from gridbar.controller import InputError

    try:
        request = yaml.safe_load(Path(path).read_bytes())
        return str(request["vlnv"]), Path(request["files_root"]), dict(request.get("parameters") or {})
    except (yaml.YAMLError, KeyError, TypeError, ValueError):
        raise InputError(f"{path}: this is not what FuseSoC hands to a generator; use `gridbar export`") from None


@click.command("fusesoc")
@click.argument("request", metavar="FILE.yml", type=click.Path(exists=True, dir_okay=False))
def command(request: str) -> None:
    """Export what a FuseSoC design asks for.

    FuseSoC calls this command, through the generator that each exported core offers.
    """
    from gridbar.hdl.exporting.folder import write_files
    from gridbar.hdl.exporting.fusesoc import generated_core

    vlnv, design_folder, parameters = _read_request(request)
    entry = re.sub(r"\W", "_", Path(request).stem.removesuffix("_input"))
    words = [word for key, value in ({"name": entry} | parameters).items() for word in _words(key, value)]
    with tempfile.TemporaryDirectory(prefix="gridbar-") as scratch:
        with contextlib.chdir(design_folder):  # where the design's relative paths start
            root = click.get_current_context().find_root()
            with export.command.make_context("export", [*words, "-o", scratch], parent=root) as context:
                name = export.write(context)["top"]
        # FuseSoC takes in every core that it finds here, so the export's own is replaced.
        texts = {path.name: path.read_text(encoding="utf-8") for path in Path(scratch).iterdir()}
    write_files(".", texts | {f"{name}.core": generated_core(vlnv, name)})
