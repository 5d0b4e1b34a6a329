# @package _global_
data:
  # Of the clips, by corpus.
  shares:
    {amateurs: 0.07, readers: 0.16, sinsy: 0.05, vocalises: 0.11, plain_vocalises: 0.04, pjs: 0.18,
     legato: 0.02, makam: 0.1, csd: 0.07, soloists: 0.03, speakers: 0.07, songs: 0.085,
     more_songs: 0.025}
  validation: ${unless_folder:[pop, mirex05],[]}
  batch_size: 8
  clips:
    seconds: 4.0
    voiceless_share: 0.2
    cut_share: 0.03
  mixing:  # dtmst.training.mixing.Mixing explains each key
    corpus: backing
    min_voice_db: -6.0
    max_voice_db: 8.0
    unaccompanied_share: 0.08
    in_key_share: ${default:}
    solo_share: 0.2
    doubling_share: 0.12
    vibrato_share: 0.2
    reverb_share: 0.7
    max_shift: ${default:}
    recorded: instrumental
    recorded_share: 0.55
    guitars: guitars
    guitar_share: 0.4
    layer_share: 0.3
    bend_share: 0.4
    breath_share: 0.35
    compression_share: 0.6
    second_take_share: 0.2
    harmony_share: 0.18
    echo_share: 0.25
    tuned_share: 0.15
    finished: [songs, more_songs]
    alone: [plain_vocalises]
augmentation:
  room_share: 0.1
  noise_share: 0.4
  min_snr_db: 15.0
  hum_share: 0.05
  click_share: 0.1
  microphone_share: 0.5
  real_room_share: ${unless_folder:0.12,0.0}
  real_noise_share: ${unless_folder:0.08,0.0}
