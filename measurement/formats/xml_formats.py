"""The XML formats, told apart by their root element."""

from measurement.errors import ReadError
from measurement.formats.aecg import read_aecg
from measurement.formats.ge_xml import read_cardiosoft, read_muse
from measurement.formats.philips import read_philips
from measurement.formats.recording import Recording
from measurement.formats.xml_tree import parse_xml

_READER_OF_ROOT = {
    "RestingECG": read_muse,
    "CardiologyXML": read_cardiosoft,
    "restingecgdata": read_philips,
    "AnnotatedECG": read_aecg,
}


def read_xml(data: bytes) -> Recording:
    root = parse_xml(data)
    if root.tag not in _READER_OF_ROOT:
        raise ReadError("it is XML, but not GE MUSE, GE CardioSoft, Philips Sierra or HL7 aECG")
    return _READER_OF_ROOT[root.tag](root)
