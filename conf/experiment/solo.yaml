# @package _global_
# The network of checkpoints/default at its full size. Its model card has all the commands.
defaults:
  - default
  - override /corpus: solo
  - override /model: solo
  - _self_

start_from: ${unless_folder:runs/solo_teacher,null}
validate_every: 1000
data:
  shares: {paper: 0, amateurs: 0.14, readers: 0.19, vocalises: 0.2, pjs: 0.25, makam: 0.11, csd: 0.11}
  clips:
    vibrato_share: 0.15
augmentation:
  real_room_share: ${unless_folder:0.4,0.0}
  real_noise_share: ${unless_folder:0.25,0.0}
optimiser:
  learning_rate: 6.0e-3
  muon: true
postprocess:
  onset_reach: 4
  pitch_pull: 0.2
  faint_onsets: true
  stop_below: 0.7
  false_start_s: 0.17
  accent_confidence: true
trainer:
  max_steps: 6000
