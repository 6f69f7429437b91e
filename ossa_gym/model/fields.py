"""How a field of an instance is declared. Checks, batches, files and copies follow from that."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Field:
    """What is known of one field.

    Args:
        axes: the names of its axes, such as ("steps", "sites"). A single value has none.
        check: takes the name, the caller's value and the instance, and returns the value to keep.
        default: takes the instance, and returns the value that None stands for.
        reads: the other fields that `check` and `default` read, beyond the number of sites.
        batched: whether a `Batch` holds it.
        since: the first version of the saved instance's format that has it.
    """

    axes: tuple[str, ...]
    check: Callable[[str, Any, Any], Any]
    default: Callable[[Any], Any] | None = None
    reads: tuple[str, ...] = ()
    batched: bool = True
    since: int = 1


class Given(Generic[T]):
    """Tells a type checker that a field is given in any form, and is read as a `T`."""

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: type | None = None) -> T: ...

        def __set__(self, instance: object, value: Any) -> None: ...


def required(*field: Any, **more: Any) -> Any:
    """Declare a field that the caller must give, with the arguments of `Field`."""
    return dataclasses.field(metadata={Field: Field(*field, **more)})


def optional(*field: Any, unset: Any = None, **more: Any) -> Any:
    """Declare a field that has the value `unset` if the caller leaves it out."""
    return dataclasses.field(default=unset, metadata={Field: Field(*field, **more)})


def fields_of(owner: Any) -> dict[str, Field]:
    """The declared fields of a dataclass, in the order of its constructor."""
    return {field.name: field.metadata[Field] for field in dataclasses.fields(owner)}


def unset_values(owner: Any) -> dict[str, Any]:
    """The value that each optional field of a dataclass has if it is left out."""
    fields = dataclasses.fields(owner)
    return {one.name: one.default for one in fields if one.default is not dataclasses.MISSING}


def in_order_of_checks(fields: dict[str, Field]) -> list[str]:
    """The names of the fields, each after those that it reads."""

    def with_earlier(name: str) -> Iterator[str]:
        for earlier in fields[name].reads:
            yield from with_earlier(earlier)
        yield name

    return list(dict.fromkeys(one for name in fields for one in with_earlier(name)))
