# @package _global_
# The last of the three runs that train checkpoints/melody. Run experiment=song first.
defaults:
  - song
  - _self_

output_dir: runs/song_steady
seed: 2
start_from: ${unless_folder:runs/song,null}
validate_every: 800
corpus:
  songs:
    folder: corpora/songs_again
    recipe:
      teacher: runs/song
data:
  shares:
    {amateurs: 0.07, readers: 0.16, sinsy: 0.05, vocalises: 0.13, plain_vocalises: 0.04, pjs: 0.18,
     makam: 0.1, csd: 0.07, soloists: 0.03, speakers: 0.07, songs: 0.1}
  batch_size: 8
  clips:
    seconds: 4.0
  mixing:
    tuned_share: 0.15
    alone: [plain_vocalises]
optimiser:
  learning_rate: 5.0e-3
postprocess:
  min_voicing: 0.55
trainer:
  max_steps: 4000
