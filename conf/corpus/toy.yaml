# One short song by Sinsy stands in for each corpus of corpus=voices. It lies beside the runs.
defaults:
  - voices

paper:
  folder: ???
  workers: 1
  recipe:
    songs: 1
    voices: [sinsy]
    seconds: [4, 5]
    tempo_bpm: [110, 120]
sinsy:
  folder: ${corpus.paper.folder}_sinsy
