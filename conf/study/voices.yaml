# Not in the paper, which leaves open what synthetic training data costs.
voices:
  title: "Beyond the paper: the voices in the training data"
  remark: >-
    sinsy trains on Sinsy's songs alone, and plus_english on the whole synthetic corpus.
    plus_real takes 45% of its clips from PJS, one real singer.
  levels: [onset, note, note_offset]
  rows:
    sinsy: {training: sinsy}
    plus_english: {training: mel_log}
    plus_real: {training: real}
  claims:
    - says: The English voices help to find onsets.
      pairs: [[plus_english, sinsy]]
    - says: They help to get notes right.
      level: note
      pairs: [[plus_english, sinsy]]
    - says: Real singing helps to find onsets.
      pairs: [[plus_real, plus_english]]
    - says: It helps to get notes right.
      level: note
      pairs: [[plus_real, plus_english]]
