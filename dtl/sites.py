"""Leads and locations. DTL treats the two alike, and the code calls either a site."""

from typing import Literal

SiteKind = Literal["lead", "location"]

LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
LOCATIONS = ("INF", "HL", "ANT", "AS", "AL", "POST")
SITES: dict[SiteKind, tuple[str, ...]] = {"lead": LEADS, "location": LOCATIONS}
KIND_OF_SITE: dict[str, SiteKind] = {name: kind for kind, names in SITES.items() for name in names}
