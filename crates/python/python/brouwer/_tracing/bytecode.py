"""What a function's code shows before it runs."""

import dis
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from types import CodeType

_OP = dis.opmap
_REFUSED = {
    "it assigns to a global variable": {_OP["STORE_GLOBAL"], _OP["DELETE_GLOBAL"]},
    "it matches types or shapes": {_OP["MATCH_CLASS"], _OP["MATCH_SEQUENCE"], _OP["MATCH_MAPPING"]},
}
_HANDLER, _OF_WITH = bytes([_OP["PUSH_EXC_INFO"]]), bytes([_OP["WITH_EXCEPT_START"]])
_PLAIN_DUNDERS = {"__name__", "__init__", "__call__"}


@dataclass(frozen=True, slots=True)
class Reading:
    # All that may be globals or builtins.
    names: frozenset[str]
    # What it does that no trace could follow.
    refusal: str | None


def _with_nested(code: CodeType) -> list[CodeType]:
    return [code, *(own for constant in code.co_consts if type(constant) is CodeType for own in _with_nested(constant))]


def _refusal(code: CodeType, outer_variables: tuple[str, ...]) -> str | None:
    # Disassembling takes longer than many a run, so the bare operations are looked at first.
    operations = code.co_code[::2]
    for what, refused in _REFUSED.items():
        if not refused.isdisjoint(operations):
            return what
    # Whether it catches one can depend on the values, as in `math.sqrt(-1)`.
    if operations.count(_HANDLER) > operations.count(_HANDLER + _OF_WITH):
        return "it handles exceptions"
    for name in code.co_names:
        if name.startswith("__") and name.endswith("__") and name not in _PLAIN_DUNDERS:
            return f"it uses `{name}`"
    if _OP["IS_OP"] in operations or (outer_variables and _OP["STORE_DEREF"] in operations):
        for before, instruction in pairwise(dis.get_instructions(code)):
            if instruction.opname == "STORE_DEREF" and instruction.argval in outer_variables:
                return f"it assigns to the outer variable `{instruction.argval}`"
            if instruction.opname == "IS_OP" and before.opname == "LOAD_CONST" and isinstance(before.argval, bool):
                return f"it asks whether something `is {before.argval}`"
    return None


@lru_cache(maxsize=1024)
def read(code: CodeType) -> Reading:
    codes = _with_nested(code)
    refusals = (_refusal(own, code.co_freevars) for own in codes)
    return Reading(frozenset(name for own in codes for name in own.co_names), next(filter(None, refusals), None))
