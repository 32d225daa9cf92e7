"""Read R's serialised objects, as "R Internals" describes them under Serialization Formats.

Nothing in a file is ever run. Functions, environments and the like are read only to get past them, and come out as
None. The package rdata does this too, but took eight times as long over a survey of 400,000 people, and needs pandas.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from chronic_db.formats.spelling import decoded

# R's own numbers for its types.
_SYMBOL, _PAIRS, _FUNCTION, _ENVIRONMENT, _PROMISE, _CALL, _SPECIAL, _BUILT_IN, _TEXT, _LOGICAL = range(1, 11)
_INTEGER, _REAL, _COMPLEX, _TEXTS, _DOTS = range(13, 18)
_LIST, _EXPRESSIONS, _BYTE_CODE, _POINTER, _WEAK_REFERENCE, _RAW, _S4 = range(19, 26)
_COMPACT, _PAIRS_WITH_ATTRIBUTES, _CALL_WITH_ATTRIBUTES = 238, 239, 240
_SAME_CODE, _NEW_CODE = 243, 244
_NOTHING, _REFERENCE = 254, 255
_LINKED = (_PAIRS, _CALL, _FUNCTION, _PROMISE, _DOTS)
_WELL_KNOWN = (241, 242, 250, 251, 252, 253, _NOTHING)  # such as the global environment: no bytes follow
_NAMED_ELSEWHERE = (247, 248, 249)  # such as a package: only its name follows
_TYPE_BITS = 255
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_UNKNOWN_INTEGER = -(2**31)


@dataclass
class Vector:
    """This is an R vector or list with its attributes. `values` is None for a type whose content is not read."""

    values: Any
    attributes: dict[str, Any] = field(default_factory=dict)

    def attribute(self, name: str) -> list[Any]:
        """Give the values of an attribute, such as "class" or "names". The list is empty if there is none."""
        found = self.attributes.get(name)
        return list(found.values) if isinstance(found, Vector) and found.values is not None else []


@dataclass
class _Reader:
    """This reads objects in turn from `data`, starting at the byte `place`.

    `seen` lists the objects that a later one may refer back to by number.
    """

    data: bytes
    place: int
    seen: list[Any] = field(default_factory=list)

    def take(self, size: int) -> bytes:
        """Give the next `size` bytes, and move past them."""
        self.place += size
        if size < 0 or self.place > len(self.data):
            raise ValueError("it was cut short")
        return self.data[self.place - size : self.place]

    def integer(self) -> int:
        return int.from_bytes(self.take(4), "big", signed=True)

    def item(self) -> Any:
        """Read the next object, of any type.

        Its first integer holds its type in the lowest byte, and flags above that.
        """
        flags = self.integer()
        kind = flags & _TYPE_BITS
        if kind == _TEXT:
            size = self.integer()
            return None if size == -1 else decoded(self.take(size))
        if kind in _WELL_KNOWN:
            return None
        if kind == _REFERENCE:
            number = flags >> 8 or self.integer()  # A number too large to fit among the flags follows them.
            return self.seen[number - 1]
        if kind == _SYMBOL:
            self.seen.append(self.item())
            return self.seen[-1]
        if kind in _LINKED:
            return self._pairs(flags)
        if kind in (_ENVIRONMENT, *_NAMED_ELSEWHERE):
            return self._pass_environment(kind)
        if kind == _COMPACT:
            rule = self.item()
            state = self.item()
            attributes = self.item() or {}
            return _expanded(rule, state, attributes)
        vector = Vector(self._values(kind))
        vector.attributes = self.item() if flags & _HAS_ATTRIBUTES else {}
        return vector

    def _pairs(self, flags: int) -> dict[Any, Any]:
        """Read a linked list as a dictionary, keyed by each item's tag or else by its position.

        `flags` are those of the first link, and have been read already.
        """
        pairs: dict[Any, Any] = {}
        while flags & _TYPE_BITS in _LINKED:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            name = self.item() if flags & _HAS_TAG else len(pairs)
            pairs[name] = self.item()
            flags = self.integer()
        if flags & _TYPE_BITS != _NOTHING:  # a last pair may end in a value
            self.place -= 4  # Step back, so that `item` reads the flags again.
            pairs[len(pairs)] = self.item()
        return pairs

    def _pass_environment(self, kind: int) -> None:
        """Move past an environment or a package's name, keeping its place among the objects seen."""
        self.integer()  # whether it is locked; or, before a name, zero
        if kind == _ENVIRONMENT:
            self.seen.append(None)
            for _ in ("parent", "frame", "hash table", "attributes"):
                self.item()
        else:
            self._values(_TEXTS)
            self.seen.append(None)

    def _values(self, kind: int) -> Any:
        """Read the content of a vector of the type `kind`.

        For a type that holds no data, move past it and give None.
        """
        if kind in (_LOGICAL, _INTEGER):
            whole = np.frombuffer(self.take(4 * self.integer()), ">i4")
            return np.where(whole == _UNKNOWN_INTEGER, np.nan, whole)
        if kind == _REAL:
            return np.frombuffer(self.take(8 * self.integer()), ">u8").astype(np.uint64).view(float)  # bit for bit
        if kind in (_TEXTS, _LIST, _EXPRESSIONS):
            return [self.item() for _ in range(self.integer())]
        if kind in (_POINTER, _WEAK_REFERENCE):  # data.table keeps a pointer
            self.seen.append(None)
            if kind == _POINTER:
                for _ in ("protected value", "tag"):
                    self.item()
        elif kind in (_COMPLEX, _RAW, _SPECIAL, _BUILT_IN):
            self.take(self.integer() * (16 if kind == _COMPLEX else 1))
        elif kind == _BYTE_CODE:
            self.integer()  # how many of its parts come more than once
            self._pass_byte_code()
        elif kind != _S4:  # which is nothing but its attributes
            raise ValueError(f"it holds an object of type {kind}, which R does not write")
        return None

    def _pass_byte_code(self) -> None:
        """Move past a compiled function: its instructions, and then its constants, each after its type's number."""
        self.item()
        for _ in range(self.integer()):
            kind = self.integer()
            if kind == _BYTE_CODE:
                self._pass_byte_code()
            else:
                self._pass_constant(kind)

    def _pass_constant(self, kind: int) -> None:
        """Move past one constant of a compiled function. It may be a linked list of further constants.

        `kind` is its type's number, which has been read already. Each link has any attributes, a tag, a constant and
        then the next link's type. `_NEW_CODE` marks a link that will come again, and `_SAME_CODE` refers back to one by
        its number.
        """
        while kind in (_NEW_CODE, _PAIRS, _CALL, _PAIRS_WITH_ATTRIBUTES, _CALL_WITH_ATTRIBUTES):
            if kind == _NEW_CODE:
                self.integer()  # the number by which it will be repeated
                kind = self.integer()
            if kind in (_PAIRS_WITH_ATTRIBUTES, _CALL_WITH_ATTRIBUTES):
                self.item()
            self.item()  # its tag
            self._pass_constant(self.integer())
            kind = self.integer()
        if kind == _SAME_CODE:
            self.integer()
        else:
            self.item()


def _expanded(rule: dict[Any, Any], state: Any, attributes: dict[str, Any]) -> Vector:
    """Write out a vector that R stored by a rule: 1:n, a wrapper around another, or numbers yet to be made text.

    `rule[0]` is the rule's name. `state` is what R stored for it: the length, start and step of a sequence, or else a
    list that starts with the inner vector.
    """
    name = rule[0]
    if name.startswith("compact_"):
        count, first, step = state.values
        return Vector(first + step * np.arange(count), attributes)
    if name != "deferred_string" and not name.startswith("wrap_"):
        return Vector(None, attributes)  # The rule is some package's, so the values cannot be known.
    inner = state[0] if isinstance(state, dict) else state.values[0]
    if name == "deferred_string":
        return Vector([None if np.isnan(value) else f"{value:.15g}" for value in inner.values], attributes)
    return Vector(inner.values, attributes)


def read_objects(data: bytes) -> dict[str, Any]:
    """Give an RData file's objects by name, or an rds file's one object under "". A bad file raises ValueError."""
    is_workspace = data.startswith(b"RD")
    reader = _Reader(data, len(b"RDX3\n") if is_workspace else 0)
    if reader.take(2) != b"X\n":
        raise ValueError("it was saved as text")
    version = reader.integer()
    reader.take(8)  # two integers: the version of R that wrote it, and the oldest that can read it
    if version == 3:
        reader.take(reader.integer())  # the name of its encoding
    with np.errstate(invalid="ignore"):
        content = reader.item()
    if is_workspace:
        return content or {}
    return {"": content}
