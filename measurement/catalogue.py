"""Every measurement by name, type, unit and meaning. Imports no NumPy: the DTL checker reads it."""

from measurement.contour_definitions import GLOBAL_DEFINITIONS, LEAD_DEFINITIONS
from measurement.definition import Definition
from measurement.quality.definitions import DEFINITIONS as QUALITY
from measurement.rhythm.definitions import DEFINITIONS as RHYTHM
from measurement.vcg.definitions import DEFINITIONS as VCG

DEFINITIONS: tuple[Definition, ...] = (*GLOBAL_DEFINITIONS, *RHYTHM, *VCG, *LEAD_DEFINITIONS, *QUALITY)

COLUMNS: tuple[str, ...] = tuple(column for definition in DEFINITIONS for column in definition.columns)
