"""Every measurement by name, type, unit and meaning. Imports no NumPy: the DTL checker reads it."""

from measurement.contour_definitions import GLOBAL_DEFINITIONS, LEAD_DEFINITIONS
from measurement.definition import Definition

DEFINITIONS: tuple[Definition, ...] = (*GLOBAL_DEFINITIONS, *LEAD_DEFINITIONS)

COLUMNS: tuple[str, ...] = tuple(column for definition in DEFINITIONS for column in definition.columns)
