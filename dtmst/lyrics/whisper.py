"""The words that Whisper (Radford et al., 2022) hears, where there are notes."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, groupby, islice, pairwise
from typing import Any

import numpy as np
import torch
from transformers import WhisperForConditionalGeneration, WhisperProcessor, logging

from dtmst.audio import Recording
from dtmst.errors import ModelError, UsageError, one_line
from dtmst.lyrics.download import whisper_folder
from dtmst.lyrics.recognition import Phrase
from dtmst.notes import Floats, Note

SAMPLE_RATE = 16_000
# These were set by hand. Whisper hears at most 30 s at a time.
LONGEST_S, MARGIN_S, INTERLUDE_S = 27.0, 1.0, 6.0
TOKENS_PER_S = 8  # more than rap has, so that only a loop is cut off
VOTING_PASSAGES = 4  # on the language


@lru_cache(maxsize=1)
def load_whisper(name: str, device: str) -> tuple[Any, Any]:
    """The processor and the model."""
    folder = whisper_folder(name)
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        options = {"local_files_only": True, "use_safetensors": True, "dtype": torch.float32}
        model = WhisperForConditionalGeneration.from_pretrained(folder, **options)
        return WhisperProcessor.from_pretrained(folder, local_files_only=True), model.to(device)
    except Exception as error:  # Transformers raises errors of many kinds
        raise ModelError(f"cannot load {name} as a Whisper model: {one_line(error)}") from error


def passages(notes: Sequence[Note]) -> Iterator[tuple[float, float]]:
    """Spans that Whisper can hear at once. They end in long rests, and leave interludes out."""
    first, start_s = 0, 0.0
    rests = np.array([b.onset - a.offset for a, b in pairwise(notes)] + [np.inf])
    while first < len(notes):
        last = first
        while rests[last] < INTERLUDE_S and notes[last + 1].offset - notes[first].onset < LONGEST_S:
            last += 1
        if rests[last] < INTERLUDE_S:
            middle = (first + last + 1) // 2
            last = middle + int(rests[middle : last + 1].argmax())
        end_s = notes[last].offset + min(MARGIN_S, rests[last] / 2)
        yield max(notes[first].onset - MARGIN_S, start_s), end_s
        first, start_s = last + 1, end_s


def _clips(recording: Recording, notes: Sequence[Note]) -> Iterator[Floats]:
    samples, start_s = recording.samples(SAMPLE_RATE), recording.excerpt.start_s
    for span in passages(notes):
        yield samples[slice(*(max(round((s - start_s) * SAMPLE_RATE), 0) for s in span))]


def _encoded(clip: Floats, processor: Any, model: Any) -> tuple[Any, float]:
    level = clip / (np.abs(clip).max(initial=0) + 1e-6)
    features = processor(level, sampling_rate=SAMPLE_RATE, return_tensors="pt").input_features
    return model.get_encoder()(features.to(model.device)), len(clip) / SAMPLE_RATE


def _opening(encoded: Any, model: Any) -> Any:
    """The probabilities of the first token, which names the language."""
    start = torch.tensor([[model.generation_config.decoder_start_token_id]], device=model.device)
    return model(encoder_outputs=encoded, decoder_input_ids=start).logits[0, 0].softmax(-1).cpu()


def _languages(model: Any) -> dict[str, int]:
    """The token of each code. A model for English alone has none."""
    tokens = getattr(model.generation_config, "lang_to_id", None) or {}
    return {token.strip("<|>"): number for token, number in tokens.items()}


def _likeliest_language(passages: Iterable[Any], model: Any) -> str:
    votes: Counter[str] = Counter()
    for encoded in passages:
        chances = _opening(encoded, model)
        votes.update({code: float(chances[token]) for code, token in _languages(model).items()})
    return max(votes, key=votes.__getitem__, default="en")


def _phrases(
    encoded: Any, length_s: float, language: str, processor: Any, model: Any
) -> Iterator[Phrase]:
    """Whisper's times part the phrases, and are too rough for more."""
    config = model.generation_config
    task = {"language": language, "task": "transcribe"} if _languages(model) else {}
    tokens = model.generate(
        encoder_outputs=encoded,
        return_timestamps=True,
        force_unique_generate_call=True,
        num_beams=1,
        max_new_tokens=10 + round(TOKENS_PER_S * length_s),
        **task,
    )
    logits = model(encoder_outputs=encoded, decoder_input_ids=tokens[:, :-1]).logits[0]
    chosen = logits.log_softmax(-1).gather(1, tokens[0, 1:, None])[:, 0].tolist()
    no_speech = float(logits[0].softmax(-1)[config.no_timestamps_token_id - 1])
    pairs = zip(tokens[0, 1:].tolist(), chosen, strict=True)
    for is_text, run in groupby(pairs, lambda pair: pair[0] < processor.tokenizer.eos_token_id):
        numbers, log_chances = zip(*run, strict=True)
        if is_text:
            yield Phrase(processor.decode(numbers).strip(), float(np.mean(log_chances)), no_speech)


@torch.inference_mode()
def hear_phrases(
    recording: Recording, notes: Sequence[Note], language: str | None, name: str, device: str
) -> tuple[list[Phrase], str]:
    """All that Whisper writes down, and the language in which it does."""
    processor, model = load_whisper(name, device)
    if language and language not in (_languages(model) or ["en"]):
        raise UsageError(f"the Whisper model {name} does not know the language {language}")
    encodings = (_encoded(clip, processor, model) for clip in _clips(recording, notes))
    first = list(islice(encodings, VOTING_PASSAGES))
    language = language or _likeliest_language((encoded for encoded, _ in first), model)
    heard = (_phrases(*each, language, processor, model) for each in chain(first, encodings))
    return list(chain.from_iterable(heard)), language
