"""Published examples and measured sunlight. reference/README.md credits each source."""

from importlib.metadata import distribution

from reference.design.family import PAPER_CHANNEL, Family

HOUR = 3600
TIMES = [HOUR * hour for hour in (0, 2, 5, 7, 9, 10, 11, 13, 14, 15, 18, 20, 23)]
ENERGIES = [10, 10, 20, 40, 60, 70, 90, 180, 190, 100, 50, 30, 10]


def _lines(name: str) -> list[str]:
    """A weather file that ships with pvlib."""
    return distribution("pvlib").locate_file(f"pvlib/data/{name}").read_text().splitlines()


# Global horizontal irradiance, hour by hour: the fifth column of TMY3, and characters 18 to 21 of TMY2.
GREENSBORO = [float(line.split(",")[4]) for line in _lines("723170TYA.CSV")[2:]]
SAND_POINT = [float(line.split(",")[4]) for line in _lines("703165TY.csv")[2:]]
MIAMI = [float(line[17:21]) for line in _lines("12839.tm2")[1:]]


def sunlight(irradiance: list[float], first_day: int, days: int) -> tuple[list[int], list[float]]:
    """A 10 cm² cell at 15 % gives 0.54 J an hour per W/m². Each hour's energy comes at the hour's end."""
    hours = irradiance[24 * first_day : 24 * (first_day + days)]
    return [HOUR * (i + 1) for i in range(len(hours))], [round(0.54 * value, 2) for value in hours]


published = Family("published")
published.feasible(
    "paper", "The worked example of Antepli, Uysal-Biyikoglu and Erkal, printed as 19.20 h: a wrong unit or a factor of 2 in the rate shows at once.",
    TIMES, ENERGIES, [8e8, 1e8], **PAPER_CHANNEL)
published.feasible(
    "paper-past-last-harvest", "The worked example with more data ends after its last harvest, where a solver needs an epoch with no end.",
    TIMES, ENERGIES, [9e8, 1.02e8], **PAPER_CHANNEL)
published.feasible(
    "paper-small-load", "The worked example with a hundredth of the data ends within two minutes, so twelve harvests must be left unused.",
    TIMES, ENERGIES, [8e6, 1e6], **PAPER_CHANNEL)
published.feasible(
    "paper-loads-exchanged", "The worked example's harvests with most data for the weak user: the strong user's rate is capped from the start.",
    TIMES, ENERGIES, [5e6, 3e8], **PAPER_CHANNEL)
published.infeasible(
    "paper-overloaded", "The worked example with 1.1 Gbit for the strong user needs 982 J of its 860 J, which a search over T never finds out.",
    TIMES, ENERGIES, [1.1e9, 1e8], **PAPER_CHANNEL)
published.feasible(
    "arrivals", "Figure 4 of Erkal, Ozcelik and Uysal-Biyikoglu (2013), printed as 12.903 s: sending data before it arrives gives other powers than 1, 1, 2.8 and 5.71 W.",
    [0, 3, 5, 8, 9, 10, 11, 13, 15, 17], [3, 10, 4, 7, 13, 3, 5, 8, 6, 12], [8000, 25000],
    **PAPER_CHANNEL | {"bandwidth": 1000, "noise_power": 1e-9},
    arrivals={"times": [2, 4, 8, 10], "bits": [[25000, 12000, 20000, 15000], [0, 0, 0, 0]]})

measured = Family("measured")
measured.feasible(
    "solar-week", "A January week of NREL TMY3 sunlight at Greensboro, North Carolina: energy must be carried through nights of empty harvests.",
    *sunlight(GREENSBORO, 0, 7), [6e9, 7e8], **PAPER_CHANNEL)
measured.feasible(
    "solar-day", "One June day of NREL TMY2 sunlight at Miami: power must rise through the morning and must not follow the sun down.",
    *sunlight(MIAMI, 171, 1), [2.5e9, 4e8], **PAPER_CHANNEL)
measured.feasible(
    "solar-after-dark", "A Miami day (NREL TMY2) whose data outlasts the light: the end falls among empty harvests, not at the last one that has energy.",
    *sunlight(MIAMI, 79, 1), [3e9, 5e8], **PAPER_CHANNEL)
measured.feasible(
    "solar-alaska-winter", "Four December days of NREL TMY3 sunlight at Sand Point, Alaska: most harvests are empty, which stalls exchanges between neighbours.",
    *sunlight(SAND_POINT, 348, 4), [5e8, 1e8], **PAPER_CHANNEL)
measured.infeasible(
    "solar-too-dark", "Two December days at Sand Point (NREL TMY3) cannot carry the worked example's data, and the dark hours at the end do not help.",
    *sunlight(SAND_POINT, 348, 2), [8e8, 1e8], **PAPER_CHANNEL)
measured.feasible(
    "solar-four-users", "Three April days at Miami (NREL TMY2) for four users in no order: each cut-off power must hold across the nights.",
    *sunlight(MIAMI, 100, 3), [3e8, 3e9, 5e7, 1e9], **PAPER_CHANNEL | {"gains": [3e-8, 2e-7, 1e-8, 8e-8]})
measured.feasible(
    "solar-spring", "March and April at Sand Point (NREL TMY3): the days lengthen, so one power for the whole trace spends energy before it comes.",
    *sunlight(SAND_POINT, 59, 61), [6e10, 1.2e10], **PAPER_CHANNEL)
measured.feasible(
    "solar-year", "A year at Sand Point (NREL TMY3), 8,760 harvests: sweeps between neighbours that stop on a small gain end far from the optimum.",
    *sunlight(SAND_POINT, 0, 365), [3e11, 6e10], **PAPER_CHANNEL)
measured.feasible(
    "solar-battery", "Three June days at Miami (NREL TMY2) with a 900 J battery: noon overflows it unless the power follows the sun up and down.",
    *sunlight(MIAMI, 171, 3), [6e9, 1e9], **PAPER_CHANNEL, battery=900)

FAMILIES = [published, measured]
