table1:
  title: "Table 1: OnsetNN's input"
  remark: >-
    Onsets without alignment or pruning. The paper's F1 for mel_linear is a misprint, since it
    exceeds both its precision and its recall. Our linear inputs are amplitudes over the local
    level. The last three rows take power instead, the file's level, or both, as the authors' code
    does.
  levels: [onset]
  settings: {snap: false, min_gap_s: 0}
  rows:
    mel_linear: {training: mel_linear, paper: &linear {onset: [56.99, 51.70, 61.97]}}
    mel_log: {training: mel_log, paper: &log {onset: [72.83, 71.89, 72.17]}}
    cqt_linear: {training: cqt_linear, paper: {onset: [74.76, 68.14, 70.60]}}
    cqt_log: {training: cqt_log, paper: {onset: [69.11, 75.64, 72.09]}}
    hcqt_linear: {training: hcqt_linear, paper: {onset: [73.62, 71.93, 72.39]}}
    hcqt_log: {training: hcqt_log, paper: {onset: [74.16, 73.62, 73.37]}}
    mel_power: {training: mel_power}
    mel_power_file: {training: mel_power_file, paper: *linear}
    mel_log_file: {training: mel_log_file, paper: *log}
  claims:
    - says: A logarithmic magnitude finds onsets better than a linear one, for every input.
      pairs: [[mel_log, mel_linear], [cqt_log, cqt_linear], [hcqt_log, hcqt_linear]]
    - says: The linear mel spectrogram is the worst input.
      pairs:
        - [mel_log, mel_linear]
        - [cqt_linear, mel_linear]
        - [cqt_log, mel_linear]
        - [hcqt_linear, mel_linear]
        - [hcqt_log, mel_linear]
    - says: Of the logarithmic inputs, the HCQT is the best.
      pairs: [[hcqt_log, mel_log], [hcqt_log, cqt_log]]
    - says: With power and the file's level, the linear mel spectrogram is worse.
      pairs: [[mel_log_file, mel_power_file]]
    - says: It then loses 10 points or more.
      pairs: [[mel_log_file, mel_power_file]]
      at_least: 10
    - says: Power alone loses as much.
      pairs: [[mel_log, mel_power]]
      at_least: 10
    - says: The file's level alone loses as much.
      pairs: [[mel_log, mel_log_file]]
      at_least: 10
