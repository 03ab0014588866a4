"""Named fields that Python and compiled code share, passed as a single pointer.

Numba passes a named tuple by value, seven words an array, and its StructRef counts references
atomically. Either costs more than a whole search step on a small instance.
"""

from collections.abc import Callable, Collection, Iterator
from typing import Annotated, Any, ClassVar, NamedTuple, TypeVar, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, intrinsic, models, register_model, typeof_impl, unbox
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

# Indices are unsigned, so that LLVM can drop Numba's test for negative ones.
Nodes = Annotated[NDArray[np.uint16], types.uint16[::1]]
NodeRows = Annotated[NDArray[np.uint16], types.uint16[:, ::1]]
Indices = Annotated[NDArray[np.uint32], types.uint32[::1]]
IndexRows = Annotated[NDArray[np.uint32], types.uint32[:, ::1]]
Ints = Annotated[NDArray[np.int64], types.int64[::1]]
IntRows = Annotated[NDArray[np.int64], types.int64[:, ::1]]
Floats = Annotated[NDArray[np.float64], types.float64[::1]]
FloatRows = Annotated[NDArray[np.float64], types.float64[:, ::1]]
ReadOnlyInts = Annotated[NDArray[np.int64], types.Array(types.int64, 1, "C", readonly=True)]
ReadOnlyFloats = Annotated[NDArray[np.float64], types.Array(types.float64, 1, "C", readonly=True)]
ReadOnlyIntRows = Annotated[NDArray[np.int64], types.Array(types.int64, 2, "C", readonly=True)]
ReadOnlyFloatRows = Annotated[NDArray[np.float64], types.Array(types.float64, 2, "C", readonly=True)]

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, np.uint64: types.uint64}


def numba_type(annotation: Any) -> Any:
    """Return Numba's type for an annotation of a kernel's argument or a struct's field."""
    if annotation is type(None):
        return types.void
    if hasattr(annotation, "__metadata__"):
        return annotation.__metadata__[0]
    if issubclass(annotation, Struct):
        return annotation._type(annotation)
    return _SCALARS[annotation]


class StructType(types.Type):
    def __init__(self, owner: type["Struct"]) -> None:
        self.owner = owner
        super().__init__(name=f"{owner.__module__}.{owner.__name__}")


class _Field(NamedTuple):
    word: int
    type: Any
    dtype: Any  # None for a struct


def _number_at(word: int, dtype: Any) -> property:
    """Return the property that reads a number from a struct. Python reads dozens for each cell."""
    if dtype == np.int64:
        return property(lambda struct: struct._words.item(word))
    return property(lambda struct: struct._words.view(dtype).item(word))


class Struct:
    """A record whose subclasses annotate its fields: numbers, the array aliases above, or other structs.

    Each field takes one 64-bit word, and an array one more for each dimension. Unset fields are zero.
    """

    changing: ClassVar[tuple[str, ...]] = ()  # what compiled code may set; other integers are never negative
    _type: ClassVar[type[StructType]] = StructType  # a subclass of it can have methods of its own
    _fields: ClassVar[dict[str, _Field]]
    _size: ClassVar[int]
    _words: NDArray[np.int64]
    address: int

    def __init_subclass__(cls) -> None:
        cls._fields, cls._size = {}, 0
        for name, annotation in get_type_hints(cls, include_extras=True).items():
            if name not in Struct.__annotations__:
                kind = numba_type(annotation)
                dtype = None if isinstance(kind, StructType) else np.dtype(getattr(kind, "dtype", kind).name)
                cls._fields[name] = _Field(cls._size, kind, dtype)
                if isinstance(kind, types.Number):
                    setattr(cls, name, _number_at(cls._size, dtype))
                cls._size += 1 + getattr(kind, "ndim", 0)

    def __init__(self, **values: Any) -> None:
        words = np.zeros(self._size, np.int64)
        self.__dict__.update(_words=words, address=words.ctypes.data)
        for name, value in values.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        word, kind, dtype = self._fields[name]
        if type(kind) is types.Array:
            if value.dtype != dtype or value.ndim != kind.ndim or not value.flags.c_contiguous:
                raise TypeError(f"{type(self).__name__}.{name} must be {kind}")
            for offset, number in enumerate((value.ctypes.data, *value.shape)):
                self._words[word + offset] = number
        elif isinstance(kind, StructType):
            self._words[word] = value.address
        else:
            (self._words if kind is types.int64 else self._words.view(dtype))[word] = value
            return
        self.__dict__[name] = value  # keeps the memory alive

    def _rows_in_use(self) -> dict[str, int]:
        """Return how many of their first rows matter between two steps, for large arrays where few do."""
        return {}


class Stretch(NamedTuple):
    """The memory of one field, as arrays that share it."""

    whole: NDArray[Any]
    in_use: NDArray[Any]  # its first rows


def changeable_memory(struct: Struct, shared: Collection[int]) -> Iterator[tuple[str, Stretch]]:
    """Yield by name all that compiled code can change in a struct, and in the structs within it.

    Arrays and structs whose `id` is in `shared` are left out.
    """
    rows = struct._rows_in_use()
    for name, field in struct._fields.items():
        value = (
            struct._words[field.word : field.word + 1] if name in struct.changing else vars(struct).get(name)
        )
        if id(value) in shared:
            continue
        if isinstance(value, Struct):
            yield from ((f"{name}.{inner}", stretch) for inner, stretch in changeable_memory(value, shared))
        elif value is not None and value.flags.writeable:
            yield name, Stretch(value, value[: rows.get(name)])


S = TypeVar("S", bound=Struct)
register_model(StructType)(models.OpaqueModel)
typeof_impl.register(Struct)(lambda value, _: numba_type(type(value)))


def view_as(owner: type[S]) -> Callable[[int], S]:
    """Return a function with which compiled code turns an address into a struct of this class."""
    kind = numba_type(owner)

    def view(typing: Any, address: Any) -> Any:
        return kind(types.int64), lambda context, builder, _, values: builder.inttoptr(
            values[0], context.get_value_type(kind)
        )

    return intrinsic(view)  # type: ignore[no-any-return]


@infer_getattr
class _Attributes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        field = struct.owner._fields.get(name)
        return field and field.type


def _pointer_to_word(builder: Any, struct: Any, word: int, pointee: Any) -> Any:
    return builder.bitcast(builder.gep(struct, [ir.IntType(64)(8 * word)]), pointee.as_pointer())


def _load_constant(builder: Any, struct: Any, word: int, kind: Any) -> Any:
    """Load a field that only Python sets. Saying so lets LLVM keep it in a register across stores."""
    value = builder.load(_pointer_to_word(builder, struct, word, kind))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    if kind == ir.IntType(64):
        value.set_metadata("range", builder.module.add_metadata([kind(0), kind(2**62)]))
    return value


@lower_getattr_generic(StructType)
def _load(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    word, kind, _ = struct.owner._fields[name]
    if not isinstance(kind, types.Array):
        if name not in struct.owner.changing:
            return _load_constant(builder, pointer, word, context.get_value_type(kind))
        return builder.load(_pointer_to_word(builder, pointer, word, context.get_value_type(kind)))
    item, index = context.get_data_type(kind.dtype), ir.IntType(64)
    shape = [_load_constant(builder, pointer, word + 1 + i, index) for i in range(kind.ndim)]
    size = index(context.get_abi_sizeof(item))
    array = context.make_array(kind)(context, builder)
    populate_array(
        array,
        data=_load_constant(builder, pointer, word, item.as_pointer()),
        shape=shape,
        strides=[size] if kind.ndim == 1 else [builder.mul(shape[1], size), size],
        itemsize=size,
        meminfo=None,
    )
    return array._getvalue()


@lower_setattr_generic(StructType)
def _store(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    if name not in signature.args[0].owner.changing:
        raise TypeError(f"compiled code cannot set {name}")
    word, kind, _ = signature.args[0].owner._fields[name]
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    builder.store(value, _pointer_to_word(builder, arguments[0], word, value.type))


@unbox(StructType)
def _from_python(struct: StructType, value: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(value, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer, is_error=c.pyapi.c_api_error())
