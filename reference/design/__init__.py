"""The designs of the reference cases, by folder. `python -m reference.design` solves them."""

from reference.design import (
    closed_forms,
    combined,
    extensions,
    goals,
    harvests,
    invalid,
    one_user,
    scales,
    slots_radio,
    slots_store,
    sources,
    users,
)

_MODULES = {
    "cases": (sources, closed_forms, harvests, scales, users, one_user, invalid, extensions, combined),
    "cases-2": (goals,),
    "cases-slots": (slots_store, slots_radio),
}
FOLDERS = {
    folder: [design for module in modules for family in module.FAMILIES for design in family.designs]
    for folder, modules in _MODULES.items()
}
DESIGNS = [design for designs in FOLDERS.values() for design in designs]
