# @package _global_
# The first of the three runs that train checkpoints/melody. It labels real songs for the second.
defaults:
  - melody
  - override /corpus: song
  - override /model: song
  - _self_

output_dir: runs/song_teacher
workers: 0
validate_every: 600
data:
  shares:
    {paper: 0, amateurs: 0.1, readers: 0.2, vocalises: 0.1, pjs: 0.25, makam: 0.13, csd: 0.09,
     soloists: 0.03, speakers: 0.1}
  validation: ${unless_folder:[pop, mirex05],[]}
  batch_size: 10
  clips:
    seconds: 3.2
  mixing:
    min_voice_db: -6.0
    max_voice_db: 8.0
    unaccompanied_share: 0.05
    solo_share: 0.2
    doubling_share: 0.12
    vibrato_share: 0.2
    reverb_share: 0.7
    recorded: instrumental
    recorded_share: 0.55
    layer_share: 0.3
    bend_share: 0.4
    breath_share: 0.35
    compression_share: 0.6
    second_take_share: 0.2
    harmony_share: 0.18
    echo_share: 0.25
augmentation:
  room_share: 0.1
  noise_share: 0.4
  real_room_share: ${unless_folder:0.12,0.0}
  real_noise_share: ${unless_folder:0.08,0.0}
optimiser:
  learning_rate: 6.0e-3
  muon: true
postprocess:
  onset_threshold: 0.35
  voicing_threshold: 0.6
  min_voicing: 0.5
  onset_gap_frames: 3
  held_steps: true
  lead_s: 0.033
  scoop_s: 0.27
  release_s: 0.025
  min_phrase_voicing: 0.9
trainer:
  max_steps: 2400
