# @package _global_
# The second of the three runs that train checkpoints/melody. Run experiment=song_teacher first.
defaults:
  - song_teacher
  - _self_

output_dir: runs/song
seed: 1
start_from: ${unless_folder:runs/song_teacher,null}
validate_every: 400
data:
  shares:
    {amateurs: 0.08, readers: 0.15, vocalises: 0.17, pjs: 0.2, makam: 0.1, csd: 0.08,
     soloists: 0.03, speakers: 0.07, songs: 0.12}
  mixing:
    unaccompanied_share: 0.08
    finished: [songs]
optimiser:
  learning_rate: 3.0e-3
trainer:
  max_steps: 1200
