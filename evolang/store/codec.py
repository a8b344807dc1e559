"""Values as bytes: a JSON tree, followed by the raw numbers of its arrays."""

import json
import os
import struct
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from evolang.engine.ledger import DetachedTrial
from evolang.language.population import Population, fresh
from evolang.language.task import Task
from evolang.spaces import Array, Space, read_only
from evolang.spaces.options import Numbers
from evolang.spaces.structure import objects
from evolang.store.errors import StoreError

_HEADER = struct.Struct("<IQ")  # the checksum of all that follows, and the length of the JSON
_PLAIN = {type(None), bool, int, float, str}
_GENERATORS = {"SFC64": np.random.SFC64, "PCG64": np.random.PCG64, "MT19937": np.random.MT19937}


class Codec:
    """Writes numbers, text, lists, dicts, arrays, populations and random generators, and nothing that is code.

    An array or dict that is held in two places comes back as one. Spaces are written as their text.
    """

    def __init__(self, write_space: Callable[[Space], str], read_space: Callable[[str], Space]) -> None:
        self._write_space, self._read_space = write_space, read_space

    def dumps(self, value: Any) -> bytes:
        encoder = _Encoder(self._write_space)
        text = json.dumps(encoder.encode(value, ()), separators=(",", ":"), check_circular=False)
        for mark, written in encoder.texts.items():
            text = text.replace(f'"{mark}"', written)
        body = b"".join([tree := text.encode(), *encoder.buffers])
        return _HEADER.pack(zlib.crc32(body), len(tree)) + body

    def loads(self, data: bytes) -> Any:
        try:
            (checksum, length), body = _HEADER.unpack_from(data), memoryview(data)[_HEADER.size :]
            if zlib.crc32(body) != checksum:
                raise ValueError("its checksum is wrong")
            return _Decoder(self._read_space, body[length:]).decode(json.loads(bytes(body[:length])))
        except (ValueError, TypeError, LookupError, RecursionError, struct.error) as error:
            raise StoreError(f"A record in the run file is damaged ({error}). Restore it from a copy.") from None


class _Encoder:
    def __init__(self, write_space: Callable[[Space], str]) -> None:
        self._write_space, self._offset, self._numbers = write_space, 0, 0
        self.buffers: list[bytes] = []
        self.texts: dict[str, str] = {}  # JSON that is written already, by the mark that holds its place in the tree
        self._seen: dict[int, tuple[int, Any]] = {}  # it holds each object, so that no id is used again

    def encode(self, value: Any, path: tuple[Any, ...]) -> Any:
        kind = type(value)
        if kind in _PLAIN:
            return value
        if kind is list:
            return [item if type(item) in _PLAIN else self.encode(item, path) for item in value]
        if isinstance(value, tuple | set):
            return {"set" if isinstance(value, set) else "tuple": self.encode(list(value), path)}
        if kind is bytes:
            return {"bytes": value.hex()}
        if isinstance(value, np.generic) and value.dtype.kind in "biufc":
            return {"scalar": self._array(np.array(value))}
        if id(value) in self._seen:
            return {"again": self._seen[id(value)][0]}
        number, self._numbers = self._numbers, self._numbers + 1
        self._seen[id(value)] = number, value
        return {"number": number, **self._shared(value, path)}

    def _shared(self, value: Any, path: tuple[Any, ...]) -> dict[str, Any]:
        if type(value) is dict:
            if value and all(type(each) is DetachedTrial for each in value.values()) and (mark := self._trials(value)):
                return {"dict": mark}
            return {"dict": [[self.encode(k, path), self.encode(v, (*path, k))] for k, v in value.items()]}
        if type(value) is np.ndarray and value.dtype.kind in "biufc":
            return {"array": self._array(value)}
        if type(value) in (np.ndarray, Numbers) and value.dtype.kind == "O":  # genes that are structures
            return {"objects": self.encode(value.ravel().tolist(), path), "shape": value.shape}
        if type(value) is Population:
            task = value._task
            parts = [value._genes, value._bounds, value._own(), value._learned, value._slots, value._traits, task.sign]
            return {"population": self.encode(parts, path), "space": self._write_space(task.space)}
        if isinstance(value, np.random.Generator) and type(value.bit_generator) in _GENERATORS.values():
            return {"generator": self.encode(value.bit_generator.state, path)}
        raise StoreError(
            f"The run cannot be stored: {' > '.join(map(str, path[-2:]))} holds a {type(value).__name__}. "
            "A stage's state and traits may hold arrays of numbers, numbers, text, populations, lists and dicts."
        )

    def _trials(self, trials: dict[int, DetachedTrial]) -> str | None:
        """The JSON that `encode` would give, but faster: each write of an asynchronous run has all that are out."""
        genomes = np.array([trial.genome for trial in trials.values()])
        if genomes.dtype.kind not in "biufc":
            return None
        dtype, (count, length), _, start = self._array(genomes)
        form, size, first = f'["{dtype}",[{length}],"C"', genomes[0].nbytes, self._numbers
        items = [
            f'[{id},{{"tuple":[{{"number":{first + row},"array":{form},{start + row * size}]}},"{kind}",{failures}]}}]'
            for row, (id, (_, kind, failures)) in enumerate(trials.items())
        ]
        self._numbers, mark = first + count, os.urandom(16).hex()
        self.texts[mark] = f"[{','.join(items)}]"
        return mark

    def _array(self, array: Array) -> list[Any]:
        order = "F" if np.isfortran(array) else "C"  # kept, since it decides how products are rounded
        little = array.astype(array.dtype.newbyteorder("<"), copy=False)
        self.buffers.append(little.tobytes(order))  # type: ignore[arg-type]
        self._offset += array.nbytes
        return [little.dtype.str, array.shape, order, self._offset - array.nbytes]


class _Decoder:
    def __init__(self, read_space: Callable[[str], Space], numbers: memoryview) -> None:
        self._read_space, self._numbers = read_space, numbers
        self._seen: dict[int, Any] = {}

    def decode(self, node: Any) -> Any:
        match node:
            case list():
                return [self.decode(item) for item in node]
            case {"number": number}:
                self._seen[number] = self._shared(node)
                return self._seen[number]
            case {"again": number}:
                return self._seen[number]
            case {"tuple": items}:
                return tuple(self.decode(items))
            case {"set": items}:
                return set(self.decode(items))
            case {"bytes": digits}:
                return bytes.fromhex(digits)
            case {"scalar": description}:
                return self._array(*description)[()]
        return node

    def _shared(self, node: dict[str, Any]) -> Any:
        if "dict" in node:
            return {self.decode(key): self.decode(value) for key, value in node["dict"]}
        if "array" in node:
            return self._array(*node["array"])
        if "objects" in node:
            return objects(self.decode(node["objects"])).reshape(node["shape"])
        if "generator" in node:
            state = self.decode(node["generator"])
            bits = _GENERATORS[state["bit_generator"]](0)
            bits.state = state
            return np.random.Generator(bits)
        genes, bounds, fitness, learned, slots, traits, sign = self.decode(node["population"])
        pop = fresh(Task(self._read_space(node["space"]), sign, np.size(sign)), genes, fitness, bounds)
        pop._learned, pop._slots = learned, slots
        pop._traits = {name: read_only(t) if isinstance(t, np.ndarray) else t for name, t in traits.items()}
        return pop

    def _array(self, dtype: str, shape: list[int], order: Any, offset: int) -> Array:
        if np.dtype(dtype).kind not in "biufc":
            raise ValueError(f"it has an array of {dtype}")
        stored = np.ndarray(shape, dtype, self._numbers, offset, order=order)
        return stored.astype(stored.dtype.newbyteorder("="), order=order)
