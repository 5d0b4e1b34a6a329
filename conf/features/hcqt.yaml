# Harmonics 1 to 5 of C2 to F#6, each a CQT with the spacing and the Q of features=cqt.
# With model.network.stacked=true they are the channels of one picture.
defaults:
  - mel
  - _self_

spectrograms:
  - {scale: cqt, window: 8192, bins: 163, min_hz: 65.406, max_hz: 1479.98}
  - {scale: cqt, window: 4096, bins: 163, min_hz: 130.813, max_hz: 2959.96}
  - {scale: cqt, window: 2730, bins: 163, min_hz: 196.219, max_hz: 4439.93}
  - {scale: cqt, window: 2048, bins: 163, min_hz: 261.626, max_hz: 5919.91}
  - {scale: cqt, window: 1638, bins: 163, min_hz: 327.032, max_hz: 7399.89}
