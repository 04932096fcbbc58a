"""A program in C, built with an export's driver and run against a rig's AXI4-Lite port."""

import ctypes
import subprocess

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-Wconversion", "-Wshadow", "-ffreestanding"]
_READ = ctypes.CFUNCTYPE(ctypes.c_uint32, ctypes.c_void_p, ctypes.c_uint32)
_WRITE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_uint32, ctypes.c_uint32)


class _Bus(ctypes.Structure):
    _fields_ = (("read", _READ), ("write", _WRITE), ("context", ctypes.c_void_p))


class CHost:
    """Builds `program` with the C files in `folder`, and with no C library. Its `struct gridbar_bus bus` leads to
    `read(address)` and `write(address, word)`, of which the second returns the AXI response."""

    def __init__(self, folder, program, read, write):
        (folder / "program.c").write_text(program)
        command = ["gcc", *STRICT, "-O2", "-shared", "-fPIC", "-nostdlib", "-Wl,--no-undefined", "-o", "program.so"]
        subprocess.run([*command, *sorted(folder.glob("*.c"))], cwd=folder, check=True)
        self._library, self._failures = ctypes.CDLL(folder / "program.so"), []
        self.read, self.write = read, write
        self._callbacks = _READ(self._guarded(self._read)), _WRITE(self._guarded(self._write))
        bus = _Bus.in_dll(self._library, "bus")
        bus.read, bus.write = self._callbacks

    def _read(self, address):
        return self.read(address)

    def _write(self, address, word):
        assert not self.write(address, word), f"the block refused 0x{word:X} at 0x{address:X}"

    def _guarded(self, function):
        """An exception cannot pass through C, so it is kept for `call` to raise."""

        def guarded(_, *arguments):
            try:
                return function(*arguments)
            except Exception as failure:
                self._failures.append(failure)
                return 0

        return guarded

    def call(self, function, *arguments):
        result = getattr(self._library, function)(*arguments)
        if self._failures:
            raise self._failures[0]
        return result
