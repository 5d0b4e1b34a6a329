# @package _global_
data:
  # Of the clips, by corpus.
  shares: {parts: 0.75, quartets: 0.25}
  validation: []
  batch_size: 4
  clips:
    seconds: 3.6
    voiceless_share: 0.02
    cut_share: 0.02
  ensemble:  # dtmst.training.ensemble.EnsembleMixing explains each key
    counts: ${default:}
    max_shift: ${default:}
    detuning: ${default:}
    max_lag_s: ${default:}
    level_spread_db: ${default:}
    resting_share: ${default:}
    plain_share: ${default:}
    leak_share: ${default:}
    section_share: ${default:}
augmentation:
  room_share: 0.4
  noise_share: 0.7
  min_snr_db: 15.0
  hum_share: 0.1
  click_share: 0.2
  microphone_share: 0.55
  overload_share: 0.04
  real_room_share: ${unless_folder:0.5,0.0}
  real_noise_share: ${unless_folder:0.05,0.0}
