defaults:
  - quiet_hydra
  - _self_
  - study: [pitches, table1, table2, table3, figure7, figure8, as_printed, table4, voices]
  - budget: small

output_dir: runs/reproduce/${hydra:runtime.choices.budget}  # the same folder resumes
scores: null  # an earlier output_dir: only what its scores lack is measured
dev_set: singreal-dev  # checkpoints and settings are chosen on this alone
test_set: [singreal-test, ssvd]  # or only one; the first is the paper's
systems: null  # which systems for a solo voice table 4 has; null for all
estimates: {}  # other tools' rows in table 4: +estimates.Melodyne=DIR

# Each is train.py with the budget's overrides and then these. Studies share them.
trainings:
  mel_log: []
  mel_linear: [features.magnitude=linear]
  mel_power: [features.magnitude=power]
  # The level is that of the loudest sound within 32 s, which stands for the file's peak.
  mel_log_file: [features.level_past_frames=999, features.level_ahead_frames=999]
  mel_power_file:
    [features.magnitude=power, features.level_past_frames=999, features.level_ahead_frames=999]
  cqt_log: [features=cqt]
  cqt_linear: [features=cqt, features.magnitude=linear]
  hcqt_log: [features=hcqt, +model.network.stacked=true]
  hcqt_linear: [features=hcqt, +model.network.stacked=true, features.magnitude=linear]
  onsets_frames: [model=onsets_frames]
  sinsy: [data.shares.paper=0, +data.shares.sinsy=1]
  real: [data.shares.paper=0.55, +data.shares.pjs=0.45]
