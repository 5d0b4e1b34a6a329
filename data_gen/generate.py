"""A synthetic corpus: each song from its number to its files, and the report of their checks."""

from collections import Counter
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from data_gen.build import Entry, build_corpus
from data_gen.check import compile_tracker, onset_errors_ms, pitch_errors_cents
from data_gen.codecs import draw_codec, through_codec
from data_gen.endings import into_consonants
from data_gen.lyrics import read_lyrics, write_verse
from data_gen.musicxml import write_musicxml
from data_gen.performance import perform
from data_gen.recipe import Recipe
from data_gen.singer import draw_singer
from data_gen.song import arrange, transpose
from data_gen.tunes import AbcTune, list_tunes, read_melody
from data_gen.voices import load_voice
from dtmst.errors import DataError
from dtmst.files import whole_file
from dtmst.training.corpus import SAMPLE_RATE, SongFiles

WHISTLE_RANGE = (72, 96)
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def _choose_tune(recipe: Recipe, index: int) -> tuple[AbcTune, list[tuple[int | None, int]], str]:
    """A readable tune, its melody and its split. The split belongs to the tune, not the song."""
    tunes = list_tunes(recipe.tunes)
    order = np.random.default_rng(recipe.seed).permutation(len(tunes))
    for attempt in range(len(tunes)):
        # Songs count from the front of the order, so substitutes come from its back.
        place = (index if attempt == 0 else -index - attempt) % len(tunes)
        if melody := read_melody(tunes[order[place]]):
            split = "valid" if place % recipe.valid_every == 1 else "train"
            return tunes[order[place]], melody, split
    raise DataError(f"none of the {len(tunes)} tunes in {recipe.tunes} has a readable melody")


def render_song(recipe: Recipe, index: int, folder: Path) -> dict[str, Any]:
    """Write song `index` unless it fails its check, and return its entry for the manifest."""
    rng = np.random.default_rng([recipe.seed, index])
    tune, melody, split = _choose_tune(recipe, index)
    voice_name = recipe.voices[index % len(recipe.voices)]
    voice = load_voice(voice_name)
    shares = np.array(list(recipe.manners.values()))
    manner = str(rng.choice(list(recipe.manners), p=shares / shares.sum()))

    fewest_slurs, most_slurs = recipe.slur_share
    song = arrange(
        melody,
        write_verse(voice.language, manner, recipe.lyrics, rng),
        rng,
        tempo_bpm=int(rng.integers(*recipe.tempo_bpm, endpoint=True)),
        seconds=rng.uniform(*recipe.seconds),
        slur_share=rng.uniform(fewest_slurs, most_slurs + 0.3 * (manner in ("hum", "whistle"))),
        repeat_share=rng.uniform(0.0, 0.35),
    )
    lowest, highest = WHISTLE_RANGE if manner == "whistle" else recipe.pitch_range
    # Multiples of the golden ratio cover the range evenly, for any number of songs.
    centre = lowest + (highest - lowest) * ((index + 0.5) * _GOLDEN_RATIO % 1)
    song = transpose(song, centre, lowest, highest)
    vibrato = rng.uniform(*recipe.vibrato)
    slowness = float(np.interp(song.tempo_bpm, recipe.tempo_bpm, recipe.slowness[::-1]))
    singer = draw_singer(rng, manner=manner, vibrato=vibrato, slowness=slowness, centre=centre)

    performance = perform(song, voice.pronounce(song), singer, rng)
    codec = draw_codec(recipe.codec_share, rng)
    samples = through_codec(performance.samples, codec) if codec else performance.samples

    in_tune = np.abs(pitch_errors_cents(samples, performance.notes)) <= 50
    dropped = bool(in_tune.mean() < recipe.min_share_in_tune)
    name = f"{index:05d}"
    if not dropped:
        files = SongFiles(folder / split / name)
        curve = performance.pitch_curve
        files.write(
            samples, into_consonants(performance.notes, curve, recipe.consonant_share), curve
        )
        with whole_file(files.path(".musicxml")) as partial:
            write_musicxml(song, partial)
    return {
        "name": name,
        "split": split,
        "dropped": dropped,
        "seconds": len(samples) / SAMPLE_RATE,
        "tune": tune.name,
        "voice": voice_name,
        "tempo_bpm": song.tempo_bpm,
        "codec": codec,
        "singer": asdict(singer),
        "notes": len(in_tune),
        "notes_in_tune": int(in_tune.sum()),
        "onset_errors_ms": onset_errors_ms(samples, performance.vowel_onsets),
    }


def _prepare(recipe: Recipe) -> int:
    list_tunes(recipe.tunes)
    if recipe.lyrics is not None:
        read_lyrics(recipe.lyrics)
    for voice in dict.fromkeys(recipe.voices):
        load_voice(voice)
    compile_tracker()
    return recipe.songs


def _summarise(songs: list[Entry]) -> dict[str, Any]:
    """The errors of single onsets go into the report, and leave the entries."""
    errors = np.array([error for song in songs for error in song.pop("onset_errors_ms")])
    hours: Counter[str] = Counter()
    for song in songs:
        hours[song["voice"]] += 0 if song["dropped"] else song["seconds"] / 3600
    in_tune, notes = (sum(song[key] for song in songs) for key in ("notes_in_tune", "notes"))
    report = {
        "hours_by_voice": {voice: round(value, 3) for voice, value in hours.items()},
        "notes_within_50_cents_before_dropping": round(in_tune / notes, 4),
    }
    if len(errors):
        report["onset_error_median_ms"] = float(np.median(errors))
        report["onset_error_median_absolute_ms"] = float(np.median(np.abs(errors)))
        report["onsets_within_50_ms"] = round(float(np.mean(np.abs(errors) <= 50)), 4)
    return report


def generate(
    recipe: Recipe, folder: str, workers: int | None = None, check_only: bool = False
) -> dict[str, Any]:
    return build_corpus(
        Path(folder),
        asdict(recipe),
        prepare=partial(_prepare, recipe),
        render=partial(render_song, recipe),
        summarise=_summarise,
        workers=workers,
        check_only=check_only,
    )
