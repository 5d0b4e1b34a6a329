# @package _global_
# The polyphonic baseline of the paper's table 4.
defaults:
  - override /features: mel
  - override /postprocess: onsets_frames

model:
  system: onsets_frames
  network:
    _target_: dtmst.networks.onsets_frames.OnsetsFramesNetwork
    width: 512
    lstm_units: 128
  objective:
    _target_: dtmst.training.piano_roll.PianoRollObjective
    onset_frames: ${default:}
    onset_weight: ${default:}
