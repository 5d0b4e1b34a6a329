system: default
network:
  templates: 5
  channels: [16, 32, 32]
  width: 128
  blocks: [[1, 1], [2, 2], [4, 4], [8, 8], [1, 1], [12, 0]]  # dilation, frames ahead
  dropout: 0.1
objective:
  _target_: dtmst.training.objectives.DefaultObjective
  voiced_within: 1.0
