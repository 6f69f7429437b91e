"""The TLC's taxi zones, and how the paper groups them into sites."""

import csv
import io
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import ZipFile

import numpy as np

from ossa_gym.errors import require
from ossa_gym.model.types import Floats, Units

_LOOKUP_COLUMNS = ("LocationID", "Borough", "service_zone")
_PUBLISHED_ZONES = range(1, 266)
_SPLIT_SITE = "Manhattan - Yellow Zone"


@dataclass(frozen=True)
class Label:
    """What the lookup table says of a zone."""

    borough: str
    service_zone: str

    @property
    def site(self) -> str:
        """The name of the site that the zone belongs to, before Manhattan is split."""
        same = self.borough == self.service_zone
        return self.borough if same else f"{self.borough} - {self.service_zone}"


@dataclass(frozen=True)
class Shape:
    """What the shapefile says of a zone."""

    centroid: Floats  # (2,), feet east and north
    borough: str | None


@dataclass(frozen=True)
class Zones:
    """The zones that have geometry, by increasing id."""

    ids: Units  # (zones,)
    centroids: Floats  # (zones, 2), feet east and north
    site_names: tuple[str, ...]  # (zones,)


def read_lookup(path: Path) -> dict[int, Label]:
    """Read the lookup table, in which "N/A" is a label like any other."""
    labels: dict[int, Label] = {}
    with path.open(encoding="utf-8-sig", newline="") as text:
        rows = csv.DictReader(text, strict=True)
        if not set(_LOOKUP_COLUMNS) <= set(rows.fieldnames or ()):
            raise ValueError(f"it lacks one of the columns {', '.join(_LOOKUP_COLUMNS)}")
        for row in rows:
            zone, borough, service_zone = (row[column] for column in _LOOKUP_COLUMNS)
            if None in row.values():
                raise ValueError(f"line {rows.line_num} is cut short")
            if int(zone) in labels:
                raise ValueError(f"it lists zone {zone} twice")
            labels[int(zone)] = Label(borough, service_zone)
    return labels


def check_lookup(path: Path) -> None:
    """Refuse a download that lacks a zone, since a table that is cut short may still parse."""
    if absent := set(_PUBLISHED_ZONES) - read_lookup(path).keys():
        raise ValueError(f"it lacks zone {min(absent)}")


def read_shapes(path: Path) -> dict[int, Shape]:
    """Read the zipped shapefile, which may be in a folder inside the zip."""
    shapefile = require("shapefile", "data", "Reading the taxi zones")
    parts = _shapefile_parts(path)
    if ".prj" in parts and b"foot" not in parts[".prj"].lower():
        raise ValueError("its coordinates are not in feet")
    shapes: dict[int, Shape] = {}
    with shapefile.Reader(shp=io.BytesIO(parts[".shp"]), dbf=io.BytesIO(parts[".dbf"])) as reader:
        for record, polygon in zip(reader.iterRecords(), reader.iterShapes(), strict=True):
            fields = {name.lower(): value for name, value in record.as_dict().items()}
            # The field LocationID calls zone 57 "56", and zones 104 and 105 "103".
            if "objectid" not in fields:
                raise ValueError("it lacks the field OBJECTID")
            if (zone := int(fields["objectid"])) in shapes:
                raise ValueError(f"it holds zone {zone} twice")
            if polygon.points:
                shapes[zone] = Shape(_centroid(polygon), fields.get("borough"))
    if not shapes:
        raise ValueError("it holds no zone")
    return shapes


def join(labels: Mapping[int, Label], shapes: Mapping[int, Shape]) -> Zones:
    """Give each shape its label, if the two files agree on how zones are numbered."""
    ids = sorted(shapes)
    for zone in ids:
        if zone not in labels:
            raise ValueError(f"it lacks zone {zone}, which the shapefile has")
        if shapes[zone].borough not in (None, labels[zone].borough):
            raise ValueError(
                f"it puts zone {zone} in {labels[zone].borough}, "
                f"and the shapefile puts it in {shapes[zone].borough}"
            )
    centroids = np.array([shapes[zone].centroid for zone in ids])
    return Zones(np.array(ids, np.int64), centroids, tuple(labels[zone].site for zone in ids))


def group(zones: Zones, pickups: Units) -> dict[str, list[int]]:
    """Return the positions of each site's zones, by name. A site may have no pickups."""
    sites = defaultdict(list)
    for position, name in enumerate(zones.site_names):
        sites[name].append(position)
    if _SPLIT_SITE in sites:
        northward = sorted(sites.pop(_SPLIT_SITE), key=lambda zone: zones.centroids[zone, 1])
        running = pickups[northward].cumsum()
        in_south = int((2 * running >= running[-1]).argmax()) + 1
        sites[f"{_SPLIT_SITE} South"] = northward[:in_south]
        sites[f"{_SPLIT_SITE} North"] = northward[in_south:]
    return dict(sorted(sites.items()))


def distances(zones: Zones, pickups: Units, sites: Mapping[str, list[int]]) -> Floats:
    """Return each site's distance from the hub in feet. Both stand amid their pickups."""
    centres = np.array([_centre(zones.centroids[own], pickups[own]) for own in sites.values()])
    hub = _centre(centres, np.array([pickups[own].sum() for own in sites.values()]))
    return np.asarray(np.linalg.norm(centres - hub, axis=1))


def _centre(points: Floats, weights: Units) -> Floats:
    return np.asarray((weights / weights.sum()) @ points)


def _shapefile_parts(path: Path) -> dict[str, bytes]:
    with ZipFile(path) as archive:
        # macOS adds a hidden twin of each file that it zips.
        members = [name for name in archive.namelist() if PurePosixPath(name).name[:1] != "."]
        stems = [name[:-4] for name in members if name.lower().endswith(".shp")]
        if len(stems) != 1:
            raise ValueError(f"it holds {len(stems)} .shp files, not one")
        parts = {name[-4:].lower(): archive.read(name) for name in members if name[:-4] == stems[0]}
    if ".dbf" not in parts:
        raise ValueError(f"it lacks {stems[0]}.dbf")
    return parts


def _centroid(polygon: Any) -> Floats:
    """The centre of area, by the shoelace formula. Holes wind the other way, and so subtract."""
    points = np.array(polygon.points, np.float64)[:, :2]
    origin = points[0]
    rings = np.split(points - origin, list(polygon.parts[1:]))
    here = np.concatenate(rings)
    following = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings])
    cross = here[:, 0] * following[:, 1] - following[:, 0] * here[:, 1]
    if not abs(cross.sum()) > 0:
        raise ValueError("one of its zones has no area")
    return np.asarray(origin + cross @ (here + following) / (3 * cross.sum()))
