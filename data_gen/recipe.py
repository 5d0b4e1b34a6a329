"""Everything that decides what a corpus holds."""

from dataclasses import dataclass, field

from dtmst.errors import UsageError

MANNERS = ("words", "vocables", "hum", "whistle")


@dataclass(frozen=True)
class Recipe:
    """A pair is the range of a uniform draw."""

    songs: int = 1100
    seed: int = 0
    tunes: str | None = None  # a folder of ABC files, in place of music21's
    lyrics: str | None = None  # an English text file, in place of generated lines
    voices: list[str] = field(default_factory=lambda: ["sinsy"])  # the songs take them in turn
    # The shares of `words`, `vocables` such as "la la", `hum` and `whistle`.
    manners: dict[str, float] = field(default_factory=lambda: {"words": 1.0})
    seconds: tuple[float, float] = (32.0, 57.0)  # a song ends with the line that passes this
    tempo_bpm: tuple[int, int] = (50, 120)
    vibrato: tuple[float, float] = (0.5, 1.5)  # times the depth of the singer's own
    pitch_range: tuple[int, int] = (40, 88)
    slur_share: tuple[float, float] = (0.0, 0.25)  # the chance that a syllable takes one more note
    # Times the length of consonants and glides, at the fastest tempo and at the slowest.
    slowness: tuple[float, float] = (1.0, 1.0)
    consonant_share: float = 0.0  # of a voiced consonant, which the note before it takes
    codec_share: float = 0.3
    valid_every: int = 20  # one in so many tunes is for validation, and no tune is in both splits
    min_share_in_tune: float = 0.85  # of a song's notes must agree with YIN, or it is dropped

    def __post_init__(self) -> None:
        for name in ("seconds", "tempo_bpm", "vibrato", "pitch_range", "slur_share", "slowness"):
            pair = getattr(self, name)
            if len(pair) != 2 or not 0 <= pair[0] <= pair[1]:
                raise UsageError(f"{name} must be [low, high], not {list(pair)}")
        if self.pitch_range[1] - self.pitch_range[0] < 12:
            raise UsageError("pitch_range must span an octave or more")
        if not 20 <= self.tempo_bpm[0] <= self.tempo_bpm[1] <= 160:
            raise UsageError("tempo_bpm must lie between 20 and 160")
        if self.slur_share[1] > 0.6:
            raise UsageError("slur_share must be at most 0.6")
        if self.songs < 1 or self.valid_every < 2 or not self.voices:
            raise UsageError("a corpus needs a song, a voice, and valid_every of 2 or more")
        if not set(self.manners) <= set(MANNERS) or sum(self.manners.values()) <= 0:
            raise UsageError(f"manners must give shares to some of: {', '.join(MANNERS)}")
