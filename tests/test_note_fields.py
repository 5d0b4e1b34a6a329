"""A field that is declared on `Note` alone reaches every table, message and edit."""

import json
import shutil
import subprocess
import sys
from dataclasses import asdict, fields

import pytest

from dtmst import Note

TEXT = ' "Ky-", ri\ne; 歌'
JOURNEY = """
import json, sys
from pathlib import Path
import numpy as np
from dtmst import Note, PitchCurve, Transcription
from dtmst.cli.live.display import Display
from dtmst.formats import read_notes
from dtmst.web.messages import notes_json, parse

remark = json.loads(sys.argv[1])
notes = [Note(0, 1, 60, 0.5, 70, "alto", remark=remark), Note(1, 2, 62, voice="bass")]
for name in ("a.csv", "a.json"):
    Transcription(notes, PitchCurve(*np.zeros((3, 1)))).save(name)
    assert read_notes(Path(name)) == notes, name
assert list(parse(json.dumps({"notes": notes_json(notes)}).encode(), ["notes"]).notes) == notes
Display().show_notes(notes[:1])
"""
EDITS = """
import * as edits from "./edits.js";
const note = JSON.parse(process.argv[1]);
const notes = [note, { onset: 1, offset: 3, pitch: 62 }];
const moved = [edits.move(notes, 0, 0.1, 1, 9), edits.resize(notes, 0, "offset", 0.8, 9)];
const all = [...moved, edits.split(notes, 0, 0.5), edits.merge(notes, 0)];
console.log(JSON.stringify(all.map((edited) => edited[0])));
"""


def test_a_new_field_needs_only_its_declaration(root, tmp_path):
    unneeded = shutil.ignore_patterns("*.onnx", "*.safetensors", "*.npz", "static", "training")
    source = shutil.copytree(root / "dtmst", tmp_path / "dtmst", ignore=unneeded) / "notes.py"
    (tmp_path / "checkpoints").symlink_to(root / "checkpoints")  # JSON has the tempo and the key
    end = "\n    @property\n    def semitone"
    declared = source.read_text("utf-8").replace(end, f"    remark: str | None = None\n{end}")
    source.write_text(declared, "utf-8")
    command = [sys.executable, "-c", JOURNEY, json.dumps(TEXT)]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout)["remark"] == TEXT


def test_the_pages_edits_keep_fields_that_they_do_not_know(root, tmp_path):
    if not shutil.which("node"):
        pytest.skip("Node.js is not on PATH")
    for name in ("edits.js", "helpers.js"):
        shutil.copy(root / "dtmst/web/static" / name, tmp_path)
    (tmp_path / "package.json").write_text('{"type": "module"}')
    note = json.dumps(asdict(Note(0, 1, 60)) | {"remark": TEXT})
    command = ["node", "--input-type=module", "-e", EDITS, note]
    edited = json.loads(
        subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    )
    assert [each["remark"] for each in edited] == 4 * [TEXT]
    assert all(each.keys() > {field.name for field in fields(Note)} for each in edited)
