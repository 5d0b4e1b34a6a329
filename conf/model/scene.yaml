# @package _global_
# The network of checkpoints/scene.
defaults:
  - override /features: null
  - override /postprocess: null

model:
  system: scene
  network:
    _target_: dtmst.networks.torch_scene.SceneNetwork
    clues: 281  # as dtmst.networks.scene gives them
    widths: [64, 64, 64]
    dropout: 0.05
  objective:
    _target_: dtmst.training.lessons.ChoiceObjective
