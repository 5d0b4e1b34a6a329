table4:
  title: "Table 4: the systems"
  remark: >-
    dtmst and onsets_frames are trained on this budget. The other rows that we ran are the
    systems as they ship. The paper's row beside pyin is Tony's.
  levels: [onset, note, note_offset]
  every_system: true  # adds the rows of `systems` and `estimates`
  rows:
    dtmst:
      training: mel_log
      paper: &dtmst
        onset: [78.41, 77.06, 77.53]
        note: [75.07, 73.71, 74.19]
        note_offset: [52.26, 51.50, 51.76]
    onsets_frames:
      training: onsets_frames
      choose:
        onset_threshold: [0.5, 0.7, 0.8, 0.9]
        frame_threshold: [0.02, 0.05, 0.15, 0.5]
        shift_frames: [0, 1, 2]
      paper:
        onset: [58.58, 58.43, 58.15]
        note: [57.03, 57.02, 56.68]
        note_offset: [34.03, 33.58, 33.71]
    paper: {paper: *dtmst}
    yin:
      paper:
        onset: [51.61, 47.86, 48.46]
        note: [51.05, 47.33, 47.92]
        note_offset: [10.90, 10.67, 10.56]
    pyin:
      paper:
        onset: [78.13, 68.01, 72.30]
        note: [76.22, 66.39, 70.56]
        note_offset: [30.00, 27.12, 28.37]
    crepe:
      paper:
        onset: [38.95, 53.07, 44.31]
        note: [38.75, 52.71, 44.05]
        note_offset: [10.64, 13.73, 11.85]
    Omnizart:
      paper:
        onset: [60.87, 59.97, 59.82]
        note: [59.41, 58.60, 58.41]
        note_offset: [22.55, 22.57, 22.34]
    Melodyne:
      paper:
        onset: [26.68, 26.40, 26.17]
        note: [20.08, 19.65, 19.54]
        note_offset: [10.93, 11.33, 11.06]
  claims:
    - says: DTMST finds onsets better than each of the paper's baselines that was run.
      pairs: &baselines
        - [dtmst, pyin]
        - [dtmst, yin]
        - [dtmst, crepe]
        - [dtmst, onsets_frames]
        - [dtmst, Omnizart]
        - [dtmst, Melodyne]
    - says: It leads them on notes.
      level: note
      pairs: *baselines
    - says: On notes it leads them by 3.5 points or more.
      level: note
      pairs: *baselines
      at_least: 3.5
    - says: On notes with offsets it leads them by 18 points or more.
      level: note_offset
      pairs: *baselines
      at_least: 18
    - says: Tony's note model is better than the plain segmentation of YIN and CREPE.
      level: note
      pairs: [[pyin, yin], [pyin, crepe]]
    - says: YIN and CREPE are comparable, which we read as within 5 points.
      level: note
      pairs: [[crepe, yin]]
      at_least: -5
      at_most: 5
    - says: Omnizart is the best neural baseline.
      level: note
      pairs: [[Omnizart, crepe], [Omnizart, onsets_frames]]
    - says: Melodyne is the worst baseline.
      level: note
      pairs: [[yin, Melodyne], [pyin, Melodyne], [crepe, Melodyne], [onsets_frames, Melodyne]]
