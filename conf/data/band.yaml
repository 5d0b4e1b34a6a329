# @package _global_
data:
  # Of the clips, by corpus.
  shares: {arrangements: 0.6, songs: 0.17, instrumental: 0.23}
  validation: [chords]
  batch_size: 8
  clips:
    seconds: 10.0
    voiceless_share: 0.04  # here, the clips in which a voice is alone
    cut_share: 0.06
  band:  # dtmst.training.band.BandMixing explains each key
    voices: [pjs, csd, makam, speech, soloists]
    voice_share: ${default:}
    min_voice_db: ${default:}
    max_voice_db: ${default:}
    max_shift: ${default:}
    detuning: ${default:}
    reverb_share: ${default:}
    compression_share: ${default:}
augmentation:
  room_share: 0.1
  noise_share: 0.4
  min_snr_db: 12.0
  hum_share: 0.05
  click_share: 0.1
  microphone_share: 0.4
  overload_share: 0.15
  real_room_share: 0.35
