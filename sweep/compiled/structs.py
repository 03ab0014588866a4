"""Named fields that Python and compiled code share, passed as a single pointer.

Numba passes a named tuple by value, seven words an array, and its StructRef counts references
atomically. Either costs more than a whole search step on a small instance.
"""

from collections.abc import Callable, Collection, Iterator
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple, TypeVar, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    lower_builtin,
    models,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

from sweep.compiled.layouts import ByLayout, Layout, layout_being_compiled

# Indices are unsigned, so that LLVM can drop Numba's test for negative ones.
Nodes = Annotated[NDArray[np.unsignedinteger], ByLayout(types.uint16[::1], types.uint32[::1])]
NodeRows = Annotated[NDArray[np.unsignedinteger], ByLayout(types.uint16[:, ::1], types.uint32[:, ::1])]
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


def numba_type(annotation: Any, layout: Layout) -> Any:
    """Return Numba's type for an annotation of a kernel's argument or a struct's field."""
    if annotation is type(None):
        return types.void
    if hasattr(annotation, "__metadata__"):
        kind = annotation.__metadata__[0]
        if isinstance(kind, ByLayout):
            kind = getattr(kind, layout.value)
        return kind if isinstance(kind, types.Type) else numba_type(kind, layout)
    if issubclass(annotation, Struct):
        return annotation._type(annotation, layout if annotation._has_layout else Layout.SMALL)
    return _SCALARS[annotation]


class StructType(types.Type):
    def __init__(self, owner: type["Struct"], layout: Layout) -> None:
        self.owner, self.layout = owner, layout
        suffix = "" if layout is Layout.SMALL else f"[{layout.value}]"
        super().__init__(name=f"{owner.__module__}.{owner.__name__}{suffix}")


class _Field(NamedTuple):
    word: int
    types: dict[Layout, Any]
    # The layout that goes with each form of value that it takes, or None if both have that form.
    layouts: dict[object, Layout | None]


def _form(kind: Any) -> object:
    """Return what a value must be to have this type: a struct's class, a dtype, or a dtype with its axes."""
    if isinstance(kind, StructType):
        return kind.owner
    return (np.dtype(kind.dtype.name), kind.ndim) if isinstance(kind, types.Array) else np.dtype(kind.name)


def _field_at(word: int, annotation: Any) -> _Field:
    kinds = {layout: numba_type(annotation, layout) for layout in Layout}
    layouts: dict[object, Layout | None] = {_form(kind): layout for layout, kind in kinds.items()}
    return _Field(word, kinds, layouts if len(layouts) > 1 else dict.fromkeys(layouts))


def _number_at(word: int, dtype: Any) -> property:
    """Return the property that reads a number from a struct. Python reads dozens for each cell."""
    if dtype == np.int64:
        return property(lambda struct: struct._words.item(word))
    return property(lambda struct: struct._words.view(dtype).item(word))


class Struct:
    """A record whose subclasses annotate its fields: numbers, the array aliases above, or other structs.

    Each field takes one 64-bit word, and an array one more for each dimension. Unset fields are zero.
    A struct has the layout of the values that it is given, and refuses a mix.
    """

    changing: ClassVar[tuple[str, ...]] = ()  # what compiled code may set; other integers are never negative
    _type: ClassVar[type[StructType]] = StructType  # a subclass of it can have methods of its own
    _fields: ClassVar[dict[str, _Field]]
    _size: ClassVar[int]
    _has_layout: ClassVar[bool]  # some field's type depends on it
    _words: NDArray[np.int64]
    _layout: Layout | None = None
    address: int

    def __init_subclass__(cls) -> None:
        cls._fields, cls._size = {}, 0
        for name, annotation in get_type_hints(cls, include_extras=True).items():
            if name not in Struct.__annotations__:
                cls._fields[name] = field = _field_at(cls._size, annotation)
                if isinstance(kind := field.types[Layout.SMALL], types.Number):
                    setattr(cls, name, _number_at(cls._size, _form(kind)))
                cls._size += 1 + getattr(kind, "ndim", 0)
        cls._has_layout = any(len(set(field.types.values())) > 1 for field in cls._fields.values())

    def __init__(self, **values: Any) -> None:
        words = np.zeros(self._size, np.int64)
        self.__dict__.update(_words=words, address=words.ctypes.data)
        for name, value in values.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        word, kinds, layouts = self._fields[name]
        if type(value) is np.ndarray and value.ndim:
            if (form := (value.dtype, value.ndim)) not in layouts or not value.flags.c_contiguous:
                raise TypeError(f"{type(self).__name__}.{name} must be {kinds[self._layout or Layout.SMALL]}")
            layout = layouts[form]
            for offset, number in enumerate((value.ctypes.data, *value.shape)):
                self._words[word + offset] = number
        elif isinstance(value, Struct):
            layout, self._words[word] = layouts[type(value)] or value._layout, value.address
        else:
            (dtype,) = layouts
            (self._words if dtype == np.int64 else self._words.view(dtype))[word] = value  # type: ignore[call-overload]
            return
        if layout and self.__dict__.setdefault("_layout", layout) is not layout:
            raise TypeError(f"{type(self).__name__}.{name} has another layout than its other fields")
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
typeof_impl.register(Struct)(lambda value, _: numba_type(type(value), value._layout or Layout.SMALL))


@cache
def view_as(owner: type[S]) -> Callable[[int], S]:
    """Return a function with which compiled code turns an address into a struct of this class."""

    def view(address: int) -> S:
        raise TypeError("only compiled code can turn an address into a struct")

    @type_callable(view)
    def typed(context: Any) -> Any:
        return lambda address: numba_type(owner, layout_being_compiled())

    @lower_builtin(view, types.Integer)
    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(signature.return_type))

    return view


@infer_getattr
class _Attributes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        field = struct.owner._fields.get(name)
        return field and field.types[struct.layout]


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
    word, kinds, _ = struct.owner._fields[name]
    kind = kinds[struct.layout]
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
    word, kinds, _ = signature.args[0].owner._fields[name]
    value = context.cast(builder, arguments[1], signature.args[1], kinds[Layout.SMALL])
    builder.store(value, _pointer_to_word(builder, arguments[0], word, value.type))


@unbox(StructType)
def _from_python(struct: StructType, value: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(value, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer, is_error=c.pyapi.c_api_error())
