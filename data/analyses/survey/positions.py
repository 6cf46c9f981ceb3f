"""Latitudes and longitudes, however they were written down, and the slips that are made in them."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ...errors import InputError
from ...stock import WARNING
from ...tables.cells import Cell, is_missing, key, readings, text
from ...tables.table import Table, count_rows
from .settings import SurveySettings

LATITUDE = ("latitude", "lat", "latitud", "start_latitude", "start_lat", "lat_start", "lat_dd")
LATITUDE += ("latitude_start", "shoot_lat", "decimal_latitude", "latitude_s", "lat_s")
LATITUDE += ("latitude_n", "lat_n")
LONGITUDE = ("longitude", "lon", "long", "lng", "longitud", "start_longitude", "start_lon")
LONGITUDE += ("start_long", "lon_start", "long_start", "lon_dd", "long_dd", "longitude_start")
LONGITUDE += ("shoot_lon", "shoot_long", "decimal_longitude", "longitude_e", "lon_e", "long_e")
LONGITUDE += ("longitude_w", "lon_w", "long_w")
_HEMISPHERES = {"east": 1, "west": -1}, {"north": 1, "south": -1}
_HEMISPHERE_HEADER = re.compile(r"(lat|lon)?.*hem.*|(lat|lon).*(dir.*|ns|ew)|ns|ew")
_DEGREES, _MINUTES = ("", "deg", "degree", "degrees"), ("min", "mins", "minute", "minutes")
_PART = r"(\d+(?:[.,]\d*)?|[.,]\d+)"
_ANGLE = re.compile(
    rf"([NSEWO])? ?([-+−–])? ?{_PART}(?:[ °º˚d:-]+{_PART}(?:[ '′’´m:-]+{_PART})?)?"
    r"[ °º˚'′’´\"″”]*([NSEWO])?",
    re.IGNORECASE,
)
# With so many different fractions, and none from .60 to .99, they are minutes.
_ENOUGH_FRACTIONS = 15
# A site is a stray if it is this many times as far from the middle as nine tenths of them are.
_STRAY = 8
# Unless so many other sites are within half that distance of it.
_COMPANY = 3


def headers(usual: Sequence[str]) -> list[str]:
    return [f"{name} {unit}".strip() for unit in _DEGREES for name in usual]


def read_positions(
    table: Table, s: SurveySettings, columns: tuple[str, str], notes: list[str]
) -> np.ndarray:
    """[row, (longitude, latitude)] in degrees east and north, or NaN where either is blank."""
    usual = (LONGITUDE, LATITUDE)
    read = [_angles(table, *each, notes) for each in zip(columns, usual, strict=True)]
    points, letters = np.column_stack([x for x, _, _ in read]), [x for _, x, _ in read]
    if all(plain for _, _, plain in read):
        points = _from_packed(table, points, s.positions, notes)
    elif s.positions:
        notes.append(f"`positions` is not used, as {table.name} sets its minutes apart.")
    points[np.isnan(points).any(axis=1)] = np.nan
    lettered = np.isin(letters[0], ["N", "S"]) & np.isin(letters[1], ["E", "W", "O"])
    swapped = lettered | ((abs(points[:, 1]) > 90) & (abs(points[:, 0]) <= 90))
    points[swapped] = points[swapped, ::-1]
    what = f"read with '{columns[1]}' and '{columns[0]}' changed over, as they were swapped"
    notes += [WARNING + x for x in count_rows(table.name, table.rows[swapped], what)]
    for axis, column in enumerate(columns):
        bare = np.where(swapped, letters[1 - axis], letters[axis]) == ""
        points[bare, axis] = _signed(table, column, points[:, axis], axis, notes)[bare]
    for column, values, most in zip(columns, abs(points.T), (360, 90), strict=True):
        fault = f"is over {most} degrees. Give degrees, and not metres on a projected grid."
        table.refuse(values > most, column, fault)
    return points


def _signed(
    table: Table, column: str, values: np.ndarray, axis: int, notes: list[str]
) -> np.ndarray:
    """In the hemisphere that a column of its own gives, or else that the header does."""
    signs = {x: sign for word, sign in _HEMISPHERES[axis].items() for x in (word, word[0])}
    for header in (x for x in table.headers if _HEMISPHERE_HEADER.fullmatch(key(x))):
        own = np.array([signs.get(key(text(cell)), 0) for cell in table.cells(header)])
        if own.any():
            fault = f"is not {' or '.join(_HEMISPHERES[axis])}. Correct it."
            table.refuse((own == 0) & ~np.isnan(values), header, fault)
            notes.append(f"{table.name}: '{header}' gives the hemisphere of '{column}'.")
            return own * abs(values)
    words = re.findall("[a-z]+", table.header(column).lower())
    named = {signs[word] for word in words[1:] if word in signs}
    if named == {-1} and (values > 0).sum() > (values < 0).sum():
        side = list(_HEMISPHERES[axis])[1]
        notes.append(f"{table.name}: '{table.header(column)}' is read as degrees {side}.")
        return -values
    return values


def _angles(
    table: Table, column: str, usual: Sequence[str], notes: list[str]
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Degrees, each one's hemisphere if it has one, and whether all were plain numbers."""
    read = [_angle(cell) for cell in table.labels(column)]
    fault = "is not a position. Write it as -9.75 or as 9°45' S."
    table.refuse(np.array([each is None for each in read]), column, fault)
    values, letters, parts = map(np.array, zip(*(each for each in read if each), strict=True))
    stems = (re.sub("deg(rees?)?$", "", key(column)), *usual)
    for minutes in (x for stem in stems for unit in _MINUTES if table.has(x := stem + unit)):
        if (values % 1 > 0).any():
            break
        added = table.amounts(minutes)
        table.refuse(added >= 60, minutes, "is not under 60 minutes. Correct it.")
        notes.append(f"{table.name}: '{table.header(minutes)}' adds minutes to '{column}'.")
        return values + np.copysign(added / 60, values), letters, False
    return values, letters, bool((parts <= 1).all())


def _angle(cell: Cell) -> tuple[float, str, int] | None:
    """Signed degrees, the hemisphere's letter, and how many numbers it was written as."""
    if isinstance(cell, float):
        return cell, "", 1
    if is_missing(cell):
        return np.nan, "", 0
    if not (isinstance(cell, str) and (found := _ANGLE.fullmatch(text(cell)))):
        number = readings(cell).get("." if "." in text(cell) else ",")
        return None if number is None or ":" in text(cell) else (number, "", 1)
    before, sign, *written, after = found.groups()
    parts = [float(each.replace(",", ".")) for each in written if each]
    if (before and after) or max(parts[1:], default=0) >= 60 or any(x % 1 for x in parts[:-1]):
        return None
    letter, size = (before or after or "").upper(), sum(x / 60**i for i, x in enumerate(parts))
    negative = sign not in (None, "+") or letter in ("S", "W", "O")
    return -size if negative else size, letter, len(parts)


def _from_packed(
    table: Table, points: np.ndarray, stated: str | None, notes: list[str]
) -> np.ndarray:
    """Degrees and minutes that were run together, as 945.5 or as 9.455 for 9°45.5'."""
    known = abs(points[~np.isnan(points).any(axis=1)])
    if not known.size:
        return points
    if np.median(known.max(axis=1)) > 360 and known.max() <= 36000 and (known % 100 < 60).all():
        notes.append(f"{table.name}: positions are read as degrees and minutes: 945.5 is 9°45.5'.")
        return np.trunc(points / 100) + np.fmod(points, 100) / 60
    fractions = (known % 1).round(9)
    if stated == "minutes" and (fractions >= 0.6).any():
        raise InputError(
            f'{table.name} has 60 or more minutes, so positions = "minutes" is wrong for '
            "it. Remove that key."
        )
    # Sites that go on past a whole degree would have left no such gap before it.
    crossing = np.ptp(np.floor(known), axis=0) > 0
    varied = [len(np.unique(each)) >= _ENOUGH_FRACTIONS for each in fractions.T[crossing]]
    if stated is None and any(varied) and (fractions < 0.6).all():
        notes.append(
            f"{WARNING}No position in {table.name} has a fraction from .60 to .99, so they are "
            "read as degrees and minutes: 9.45 is 9°45'. Set positions = "
            '"minutes" if that is right, and "decimal" if it is not.'
        )
    elif stated != "minutes":
        return points
    return np.trunc(points) + np.fmod(points, 1) / 0.6


def unwrapped(longitudes: np.ndarray, centre: float) -> np.ndarray:
    """The same longitudes within 180° of ``centre``, so that the date line parts nothing."""
    return longitudes - 360 * np.round((longitudes - centre) / 360)


def together(points: np.ndarray) -> np.ndarray:
    """The points, with longitudes that run on across the date line."""
    turns = np.radians(points[:, 0])
    middle = np.degrees(np.arctan2(np.median(np.sin(turns)), np.median(np.cos(turns))))
    return np.column_stack([unwrapped(points[:, 0], middle), points[:, 1]])


def mended(table: Table, points: np.ndarray, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """With strays put right, where a swap or a sign would do it; and which strays are left."""
    points = together(points)
    middle = np.median(points, axis=0)
    scale = np.array([np.cos(np.radians(middle[1])), 1])

    def distance(some: np.ndarray) -> np.ndarray:
        return np.hypot(*((some - middle) * scale).T)

    # The median bounds it, in case more than a tenth have lost their sign.
    usual = min(np.quantile(distance(points), 0.9), _STRAY * np.median(distance(points)))
    strays = distance(points) > max(_STRAY * usual, 1)
    for how, other in slips(points).items():
        other = np.column_stack([unwrapped(other[:, 0], middle[0]), other[:, 1]])
        cured = strays & (distance(other) < 2 * usual)
        what = f"read with {how}, which puts each among the other sites"
        notes += [WARNING + x for x in count_rows(table.name, table.rows[cured], what)]
        points, strays = np.where(cured[:, None], other, points), strays & ~cured
    sites = KDTree(np.unique(points, axis=0) * scale)
    company = np.asarray(sites.query(points * scale, _COMPANY + 1)[0])[:, -1]
    grouped = strays & (company < distance(points) / 2)
    what = "far from most sites, and kept as others are nearby. Check the map"
    notes += [WARNING + x for x in count_rows(table.name, table.rows[grouped], what)]
    return points, strays & ~grouped


def slips(points: np.ndarray) -> dict[str, np.ndarray]:
    """What the points would be if they had been written wrongly, in each of the usual ways."""
    signs = {
        "the latitude's sign changed": (1, -1),
        "the longitude's sign changed": (-1, 1),
        "both signs changed": (-1, -1),
    }
    swapped = "latitude and longitude swapped"
    found = {how: points * each for how, each in signs.items()} | {swapped: points[:, ::-1]}
    return found | {f"{swapped} and {how}": points[:, ::-1] * each for how, each in signs.items()}
