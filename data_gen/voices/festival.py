"""Festival's voices, from Debian's packages."""

import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

import soundfile

from data_gen import world
from data_gen.scratch import scratch_folder
from data_gen.voices.speech import Phone, SpeechVoice, Utterance
from dtmst.errors import DataError

_INSTALL = "apt-get install festival festvox-us-slt-hts festvox-kallpc16k festvox-kdlpc16k"


def _run(script: str, folder: Path | None = None) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        ["festival", "--pipe"], input=script, cwd=folder, capture_output=True, text=True, check=True
    )


def _read_utterance(stem: Path) -> Utterance:
    phones, start = [], 0.0
    for row in stem.with_suffix(".segs").read_text().splitlines()[1:]:
        end, _, name = row.split()
        if name != "pau":
            phones.append(Phone(start, float(end), is_vowel=name[0] in "aeiou"))
        start = float(end)
    return Utterance(world.analyse(*soundfile.read(stem.with_suffix(".wav"))), phones)


class FestivalVoice(SpeechVoice):
    """`name` is one of Festival's `(voice.list)`, such as `kal_diphone`."""

    def __init__(self, name: str) -> None:
        listed = _run("(print (voice.list))").stdout if shutil.which("festival") else ""
        if name not in listed.strip("()\n").split():
            raise DataError(f"Festival's voice {name!r} is not installed: run {_INSTALL}")
        self._name = name

    def speak(self, texts: Sequence[str]) -> list[Utterance]:
        script = f"(voice_{self._name})\n"
        for index, text in enumerate(texts):
            script += f'(set! line (utt.synth (Utterance Text "{text}")))\n'
            script += f'(utt.save.wave line "{index}.wav" \'riff)\n'
            script += f'(utt.save.segs line "{index}.segs")\n'
        with scratch_folder() as folder:
            _run(script, folder)
            return [_read_utterance(folder / str(index)) for index in range(len(texts))]
