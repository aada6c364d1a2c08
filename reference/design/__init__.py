"""The designs of the reference cases. `python -m reference.design` solves them into reference/cases."""

from reference.design import closed_forms, combined, extensions, harvests, invalid, scales, sources, users

DESIGNS = [
    design
    for module in (sources, closed_forms, harvests, scales, users, invalid, extensions, combined)
    for family in module.FAMILIES
    for design in family.designs
]
