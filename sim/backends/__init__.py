"""The back ends by name."""

from gridbar.controller.headers.base import Switch
from gridbar.controller.model.errors import InputError
from gridbar.controller.model.fabric import Fabric
from gridbar.controller.support.files import PathLike

BACKENDS = ("model", "rtl", "cocotb", "board")


def open_fabric(
    switch: Switch,
    backend: str = "model",
    *,
    width: int = 32,
    watch: bool = False,
    vcd: PathLike | None = None,
    simulator: str | None = None,
    port: str | None = None,
    baud: int | None = None,
) -> Fabric:
    """A fabric for `switch` with `width` bits of payload, built or taken from the cache, at step 0.

    With `watch` it reports every packet at every step. `vcd` writes waves on `rtl` and `cocotb`; `simulator`
    (`verilator` or `icarus`) is for `cocotb`; `port` and `baud` are for `board`.
    """
    if not isinstance(switch, Switch):
        raise InputError(f"{switch!r} is not a switch; pass controller.switch")
    if backend not in BACKENDS:
        raise InputError(f"there is no back end {backend!r}; choose {', '.join(BACKENDS)}")
    for name, value, users in (
        ("vcd", vcd, ("rtl", "cocotb")),
        ("simulator", simulator, ("cocotb",)),
        ("port", port, ("board",)),
        ("baud", baud, ("board",)),
    ):
        if value is not None and backend not in users:
            raise InputError(f"--{name} means nothing to the {backend} back end; add --backend {' or '.join(users)}")
    if backend == "model":
        from .model.fabric import ModelFabric

        return ModelFabric(switch, width, watch)
    if backend == "rtl":
        from .rtl.fabric import RtlFabric

        return RtlFabric(switch, width, watch, vcd)
    if backend == "cocotb":
        from .cocotb.fabric import CocotbFabric

        return CocotbFabric(switch, width, watch, vcd, simulator or "verilator")
    if port is None:
        raise InputError("--backend board needs the board's serial port, such as --port /dev/ttyUSB0")
    from gridbar.controller.link import BoardFabric

    return BoardFabric(switch, width, watch, port=port, baud=baud)
