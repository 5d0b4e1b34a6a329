# @package _global_
# The network of checkpoints/notation.
defaults:
  - override /features: null
  - override /postprocess: null

model:
  system: notation
  network:
    _target_: dtmst.networks.rhythm.RhythmNetwork
    clues: 22  # these three are those of dtmst.notation.clues
    beat_steps: 24
    horizon_beats: 8
    width: 64
  objective:
    _target_: dtmst.training.lessons.ChoiceObjective
