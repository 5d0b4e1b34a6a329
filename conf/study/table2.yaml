table2:
  title: "Table 2: PitchNN's input"
  remark: Every row has the same onsets, those of mel_log's first seed, so only PitchNN differs.
  levels: [note]
  onsets_from: mel_log
  rows:
    mel_linear: {training: mel_linear, paper: {note: [71.66, 70.17, 70.72]}}
    mel_log: {training: mel_log, paper: {note: [74.25, 72.80, 73.32]}}
    cqt_linear: {training: cqt_linear, paper: {note: [73.58, 72.18, 72.68]}}
    cqt_log: {training: cqt_log, paper: {note: [73.83, 72.37, 72.90]}}
    hcqt_linear: {training: hcqt_linear, paper: {note: [72.82, 71.40, 71.91]}}
    hcqt_log: {training: hcqt_log, paper: {note: [71.08, 69.35, 70.04]}}
  claims:
    - says: The logarithmic mel spectrogram is the best input for pitch.
      level: note
      pairs:
        - [mel_log, mel_linear]
        - [mel_log, cqt_linear]
        - [mel_log, cqt_log]
        - [mel_log, hcqt_linear]
        - [mel_log, hcqt_log]
    - says: With the HCQT, a logarithmic magnitude does harm.
      level: note
      pairs: [[hcqt_linear, hcqt_log]]
    - says: The CQT is better for pitch than the HCQT.
      level: note
      pairs: [[cqt_linear, hcqt_linear], [cqt_log, hcqt_log]]
