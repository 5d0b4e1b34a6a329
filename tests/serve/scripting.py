"""The page's pure modules in Node.js, which starts sooner than a browser."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

STATIC = Path(__file__).parents[2] / "dtmst/web/static"
PRELUDE = """
import { withCorrections } from "./corrections.js";
import * as edits from "./edits.js";
import { Version } from "./version.js";
const given = JSON.parse(process.argv[1]);
const versionOf = (notes, music) =>
  Version.of({}, { notes, pitch_curve: { times: [], pitches: [] } }, music);
const reloaded = (version) => new Version(structuredClone(version.toStore()), version.curve);
"""


def node_in(folder):
    """A function that runs the body of a script's function on `given`, and gives its result."""
    if not shutil.which("node"):
        pytest.skip("Node.js is not on PATH")
    shutil.copytree(STATIC, folder, dirs_exist_ok=True)
    (folder / "package.json").write_text('{"type": "module"}')

    def run(body, given=None):
        script = f"{PRELUDE} console.log(JSON.stringify((() => {{ {body} }})()));"
        command = ["node", "--input-type=module", "-e", script, json.dumps(given)]
        result = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    return run
