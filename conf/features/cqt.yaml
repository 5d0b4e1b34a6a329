# C2 to E8 at three bins to the semitone, which is as many bins as the mel spectrogram has.
# Each bin's window holds 33.5 periods, enough to part quarter tones.
defaults:
  - mel
  - _self_

spectrograms:
  - {scale: cqt, window: 8192, bins: 229, min_hz: 65.406, max_hz: 5274.04}
