"""Words for a map projection, which are equal for equal ones (CF, section 5.6 and appendix F)."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

#: The system of a grid that is known to be projected, but not how.
SOME_PROJECTION = "a projection that it does not name"

_AS_WKT = "crs_wkt", "spatial_ref", "esri_pe_string"
_AS_PROJ = "epsg_code", "crs", "proj4", "proj4_params", "proj4text", "proj4string", "proj4_string"
_OWN_CODE = re.compile(r'(?:AUTHORITY|ID)\["EPSG",\s*"?(\d+)"?\]\]\s*$')
_CODE = re.compile(r"(?:\+init=)?epsg:(\d+)\b", re.I)
_METHOD = re.compile(r'(?:PROJECTION|METHOD)\["([^"]+)"')
_PARAMETER = re.compile(r'(?:PARAMETER\["([^"]+)"|SPHEROID\["[^"]*"|ELLIPSOID\["[^"]*"),([^,\]]+)')
_PROJ_TERM = re.compile(r"\+(?!no_defs|type|wktext)(\w+)=?(\S*)")
# These are about the variable that holds the mapping.
_NO_PARAMETER = re.compile(r"_|missing_value|\w+ ")
# The two versions of well-known text have other words for the same parameters.
_SAME_WORDS = {
    r"_(of|at)_((natural|false)_origin|(projection_)?cent(er|re))$": "_of_origin",
    r"^central_meridian$": "longitude_of_origin",
    r"^(easting|northing)_of_origin$": r"false_\1",
    r"^scale_factor_.*": "scale_factor",
    r"^latitude_of_(\d).._standard_parallel$": r"standard_parallel_\1",
    r"^lambert_conic_conformal_\((\w+)\)$": r"lambert_conformal_conic_\1",
    r"^albers_equal_area$": "albers_conic_equal_area",
}
_ROTATED = re.compile(r"rotated|ob.?tran|pole.rotation", re.I)


def system_of(attributes: Mapping[str, Any]) -> str:
    """From those of a grid mapping. Empty for latitude and longitude, and if they say nothing."""
    texts = [str(attributes[name]) for name in _AS_WKT + _AS_PROJ if name in attributes]
    if code := _OWN_CODE.search(texts[0]) if texts else None:
        return f"EPSG:{code[1]}"
    if attributes.get("grid_mapping_name", "latitude_longitude") != "latitude_longitude":
        numbers = {key: np.ravel(value) for key, value in sorted(attributes.items())}
        terms = (
            f"{key}={','.join(f'{x:.7g}' for x in value)}"
            for key, value in numbers.items()
            if value.dtype.kind in "iuf" and not _NO_PARAMETER.match(key)
        )
        return " ".join([str(attributes["grid_mapping_name"]), *terms])
    return next(filter(None, map(system_in, texts)), "")


def system_in(text: str) -> str:
    """From an EPSG code, well-known text, or the terms of PROJ."""
    if code := _CODE.match(text.strip()):
        return f"EPSG:{code[1]}"
    if method := _METHOD.search(text):
        terms = [(name or "radius", value) for name, value in _PARAMETER.findall(text)]
        return _spelled(method[1], terms)
    named = dict(_PROJ_TERM.findall(text))
    method_name = named.pop("proj", "longlat")
    return "" if method_name in ("longlat", "latlong") else _spelled(method_name, [*named.items()])


def _spelled(method: str, terms: list[tuple[str, str]]) -> str:
    def plain(text: str) -> str:
        try:
            return f"{float(text):.9g}"
        except ValueError:
            name = text.strip().lower().replace(" ", "_")
        for pattern, word in _SAME_WORDS.items():
            name = re.sub(pattern, word, name)
        return name

    return " ".join([plain(method), *sorted({f"{plain(k)}={plain(v)}" for k, v in terms})])


def has_rotated_pole(system: str) -> bool:
    return _ROTATED.search(system) is not None
