"""The engraved score, with each fault marked under its note and the report at its end."""

from collections import defaultdict
from dataclasses import replace
from itertools import chain
from typing import BinaryIO
from xml.etree.ElementTree import SubElement

from dtmst.comparison.report import faults, report
from dtmst.comparison.result import Comparison, left_out
from dtmst.formats.engraving import engravable_tree
from dtmst.formats.pdf import write_engraved

GRAVE, SLIGHT, UNSUNG = "#CC0033", "#C77700", "#999999"
COLOURS = {"wrong": GRAVE, "missed": GRAVE}
LEGEND = "Red notes were wrong or missed, orange ones a little off, and grey ones left out."


def write_pdf(result: Comparison, file: BinaryIO) -> None:
    tune, kinds = result.tune, defaultdict[int, list[str]](list)
    written = replace(tune.written, artist=result.take.title)  # whose take it is
    root, unsung = engravable_tree(written), set(chain(*left_out(result.notes)))
    for fault in faults(result):
        kinds[fault.note].append(fault.kind)
    for measure, bar in zip(root.iterfind("part/measure"), tune.bars, strict=True):
        measure.set("number", str(bar.number))
    verses, number = max((int(each.attrib["number"]) for each in root.iter("lyric")), default=0), -1
    for head in root.iterfind(".//note[pitch]"):
        if head.find("tie[@type='stop']") is None:
            number += 1
            for verse, kind in enumerate(kinds[number], start=verses + 1):
                SubElement(SubElement(head, "lyric", number=str(verse)), "text").text = kind
        if kinds[number] or number in unsung:
            head.set("color", COLOURS.get(kinds[number][0], SLIGHT) if kinds[number] else UNSUNG)
    write_engraved(written, root, file, [*report(result), LEGEND])
