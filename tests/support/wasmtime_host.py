"""Runs a module under wasmtime, an outside package that only `make integration-test` installs."""

import wasmtime


class Host:
    """Call it with an export's name and arguments."""

    def __init__(self, module_bytes):
        self._store = wasmtime.Store()
        self.module = wasmtime.Module(self._store.engine, module_bytes)
        self._exports = wasmtime.Instance(self._store, self.module, []).exports(self._store)

    def init(self):
        self._exports["init"](self._store)

    def __call__(self, name, *arguments):
        return self._exports[name](self._store, *arguments)
