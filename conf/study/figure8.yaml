figure8:
  title: "Figure 8: pruning and alignment"
  remark: >-
    All rows share mel_log's networks, and have our two delays, which the paper does not have.
    The paper's text has numbers for two of them.
  levels: [onset]
  figures: [figure8]
  rows:
    neither:
      training: mel_log
      settings: {snap: false, min_gap_s: 0}
      paper: {onset: [72.83, 71.89, 72.17]}
    pruning: {training: mel_log, settings: {snap: false}}
    alignment: {training: mel_log, settings: {min_gap_s: 0}}
    both: {training: mel_log, paper: {onset: [78.41, 77.06, 77.53]}}
  claims:
    - says: Alignment to the super flux, once that is delayed by a frame, is a gain.
      pairs: [[alignment, neither]]
    - says: That gain is about 4.5 points, which we read as 3.5 to 5.5.
      pairs: [[alignment, neither]]
      at_least: 3.5
      at_most: 5.5
    - says: Pruning alone changes nothing, which we read as less than a point.
      pairs: [[pruning, neither]]
      at_least: -1
      at_most: 1
    - says: Both together are best.
      pairs: [[both, pruning], [both, alignment]]
