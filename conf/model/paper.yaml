# @package _global_
# OnsetNN and PitchNN, and equation 6.
defaults:
  - override /features: mel
  - override /postprocess: paper

model:
  system: paper
  network:
    _target_: dtmst.networks.paper.PaperNetwork
    dropout: 0.5
  objective:
    _target_: dtmst.training.objectives.PaperObjective
    onset_weight: ${default:}
    pitch_weight: ${default:}
    attack_s: ${default:}
