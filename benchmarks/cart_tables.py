"""The per-lead measurements that Philips and CardioSoft carts store in their files, under our names.

>>> for path in files_with_tables(data):
...     cart_table(path)["V2"]["R_amp"]
"""

from pathlib import Path
from xml.etree.ElementTree import Element

from measurement.formats.xml_tree import parse_xml

Table = dict[str, dict[str, int]]

# Philips measures st80 at J + 80 ms. CardioSoft's other ST points move with the heart rate.
_PHILIPS = {
    "Q_amp": "qamp",
    "Q_dur": "qdur",
    "R_amp": "ramp",
    "R_dur": "rdur",
    "S_amp": "samp",
    "S_dur": "sdur",
    "R'_amp": "rpamp",
    "S'_amp": "spamp",
    "ST_J": "ston",
    "ST_80": "st80",
}
_CARDIOSOFT = {
    "Q_amp": "QAmplitude",
    "Q_dur": "QDuration",
    "R_amp": "RAmplitude",
    "R_dur": "RDuration",
    "S_amp": "SAmplitude",
    "S_dur": "SDuration",
    "R'_amp": "R1Amplitude",
    "S'_amp": "S1Amplitude",
    "ST_J": "JAmplitude",
}
_NEGATIVE = ("Q_amp", "S_amp", "S'_amp")


def files_with_tables(data: Path) -> list[Path]:
    """One file for each different ECG: repbeats_example.xml repeats 129DYPRG.XML."""
    paths = [*data.glob("formats/philips_xml/*"), *data.glob("formats/cardiosoft_xml/*")]
    return sorted(path for path in paths if path.name != "repbeats_example.xml")


def cart_table(path: Path) -> Table:
    """Lead to measurement to value, in µV and ms. Q and S are negative, and an absent wave is 0."""
    root = parse_xml(path.read_bytes())
    return _philips(root) if root.tag == "restingecgdata" else _cardiosoft(root)


def cart_qrs_duration(path: Path) -> int:
    """In ms, over all leads. Both carts read ST_J where it ends."""
    root = parse_xml(path.read_bytes())
    return int(root.findtext(".//meanqrsdur" if root.tag == "restingecgdata" else ".//QRSDuration", ""))


def _philips(root: Element) -> Table:
    return {
        lead.attrib["leadname"]: {
            name: int(text)
            for name, tag in _PHILIPS.items()
            if (text := lead.findtext(tag, "").strip()).lstrip("-").isdigit()
        }
        for lead in root.iter("leadmeasurement")
    }


def _cardiosoft(root: Element) -> Table:
    def cells(tag: str) -> list[str]:
        return [cell.strip() for cell in root.findtext(f".//MeasurementTable/{tag}", "").split(",")]

    table: Table = {lead: {} for lead in cells("LeadOrder")}
    for name, tag in _CARDIOSOFT.items():
        for values, cell in zip(table.values(), cells(tag), strict=True):
            values[name] = -abs(int(cell or 0)) if name in _NEGATIVE else int(cell or 0)
    return table
