"""Which column holds the harvest, and in what unit."""

from bcopt.io.units import AmbiguousUnitError, Unit
from bcopt.model.errors import InputError
from bcopt.traces import headers
from bcopt.traces.cells import Kind
from bcopt.traces.layout import Layout
from bcopt.traces.options import HARVEST_KINDS, Options
from bcopt.traces.wording import shown

_HARVEST_WORDS = {"power", "energy", "energies", "irradiance", "irradiation", "harvest", "harvested"}


def unit_text(layout: Layout, column: int) -> str:
    """The name of a column, with the unit that its format or its row of units gives."""
    unit = layout.units.get(column, "").strip("()[] ")
    return f"{layout.names[column]} ({unit})" if unit else layout.names[column]


def choose_columns(
    layout: Layout, times: dict[str, int], options: Options, notes: list[str]
) -> tuple[int, ...]:
    """The columns whose sum is the reading, where the user has named none."""
    if layout.default:
        return layout.default
    free = [i for i in range(len(layout.names)) if i not in times.values()]
    numeric = [i for i in free if layout.kind(i) == Kind.NUMBER]
    kinds = {i: headers.kind_in(unit_text(layout, i)) for i in free if layout.names[i]}
    measured = [i for i, kind in kinds.items() if kind in HARVEST_KINDS]
    sunlight = [
        i
        for i in sorted({*measured, *numeric})
        if headers.is_global_horizontal(layout.names[i])
        and (i in measured or "ghi" in layout.names[i].lower())
    ]
    named = [i for i in numeric if _names_a_harvest(headers.words(layout.names[i]))]
    if options.unit is not None:
        sunlight = sunlight if options.unit.kind in ("irradiance", "irradiation") else []
        measured = [i for i in measured if kinds[i] == options.unit.kind] or measured
    # A column named for the harvest but without a unit is a rival of those that have one.
    candidates = sunlight or sorted({*measured, *named}) or numeric
    if not candidates:
        raise InputError(f"no column holds numbers to read as the harvest; the columns are {layout.menu()}")
    if len(candidates) > 1:
        raise InputError(
            f"several columns could be the harvest: {layout.menu(candidates)}; choose with --column"
        )
    if others := [i for i in measured if i not in candidates and layout.stamps is None]:
        notes.append(f"--column would choose another reading: {layout.menu(others)}")
    return (candidates[0],)


def _names_a_harvest(words: list[str]) -> bool:
    return bool(_HARVEST_WORDS.intersection(words)) or words in (["solar"], ["pv"], ["sun"])


def choose_unit(layout: Layout, column: int, options: Options, notes: list[str]) -> Unit:
    label, doubt = layout.label(column), "it states no unit of energy, power or irradiance"
    try:
        stated = headers.unit_in(unit_text(layout, column))
    except AmbiguousUnitError as error:
        stated, doubt = None, str(error)
    if stated is not None and stated.kind not in HARVEST_KINDS:
        stated = None
    unit = options.unit or stated
    if unit is None:
        raise InputError(f'{label}: {doubt}; give the unit, as in --unit mW or --unit J or --unit "W/m^2"')
    if stated is not None and (stated.kind, stated.size, stated.decibel) != (
        unit.kind,
        unit.size,
        unit.decibel,
    ):
        notes.append(
            f"{label} is read in {shown(unit.text)} as --unit says, not in its own {shown(stated.text)}"
        )
    per_area = unit.kind in ("irradiance", "irradiation")
    if not per_area and options.area is not None:
        raise InputError(f"{label} is in {unit.text}, which is not per area, so --area does not apply")
    running = headers.is_running_total(layout.names[column]) and unit.kind in ("energy", "irradiation")
    if running and options.cumulative is None:
        raise InputError(f"{label} is named like a running total; if it is one, give --cumulative")
    if options.cumulative and (unit.decibel or unit.kind in ("power", "irradiance")):
        raise InputError(f"--cumulative needs a running total of energy, but {label} is in {unit.text}")
    return unit
