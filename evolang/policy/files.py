"""An agent's file: a header, and one record as a run file has them."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from evolang.language.parser import parse
from evolang.language.text import Writer
from evolang.spaces import Rng, as_space
from evolang.store.codec import Codec
from evolang.store.errors import StoreError

_MAGIC, _FORMAT = b"evolang agent ", 1
_KINDS: dict[str, type["Saved"]] = {}


class Saved:
    """Built from `_arguments`, and all that changes is in `_state`."""

    _arguments: dict[str, Any]
    _state: dict[str, Any]
    _kind: str  # the name of the class, or for a user's subclass that of evolang's own

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("evolang."):
            cls._kind, _KINDS[cls.__name__] = cls.__name__, cls

    @property
    def _rng(self) -> Rng:
        rng: Rng = self._state["rng"]
        return rng

    @property
    def steps(self) -> int:
        """How many rewards or values it has been told."""
        return int(self._state["steps"])

    def __getstate__(self) -> Any:
        return self._arguments, self._state

    def __setstate__(self, saved: Any) -> None:
        type(self).__init__(self, **saved[0])
        self._state = saved[1]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all that `load` needs to go on exactly, even after an ask. A kill leaves the old file."""
        writer, path = Writer(), Path(path)
        if path.exists() and path.stat().st_size:
            with path.open("rb") as stream:
                if stream.read(len(_MAGIC)) != _MAGIC:
                    raise StoreError(f"{path} exists, and holds no agent. Remove it, or use another name.")
        arguments = {name: writer.write(value) for name, value in self._arguments.items()}
        record = Codec(writer.write, parse).dumps({"kind": self._kind, "arguments": arguments, "state": self._state})
        draft = path.with_name(f"{path.name}.{os.getpid()}.new")
        try:
            with draft.open("wb") as stream:
                stream.write(b"%s%d\n%s" % (_MAGIC, _FORMAT, record))
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def load(path: str | os.PathLike[str], names: Mapping[str, Any] | None = None) -> Any:
    """The agent that `save` wrote. `names` supplies your own operators, and options that are not plain data."""
    header, _, record = Path(path).read_bytes().partition(b"\n")
    if not header.startswith(_MAGIC) or not header[len(_MAGIC) :].isdigit():
        raise StoreError(f"{path} does not hold an agent.")
    if int(header[len(_MAGIC) :]) != _FORMAT:
        raise StoreError(f"{path} is from a later release of evolang. Upgrade it.")
    try:
        saved = Codec(str, lambda text: as_space(parse(text, names))).loads(record)
    except StoreError:
        raise StoreError(f"{path} is damaged. Restore it from a copy.") from None
    agent = _KINDS[saved["kind"]](**{name: parse(text, names) for name, text in saved["arguments"].items()})
    agent._state = saved["state"]
    return agent
