# The corpora of corpus=default, and Sinsy's songs in the paper's as a corpus of their own.
defaults:
  - default

sinsy:
  _target_: experiments.one_voice.select_voice
  _recursive_: false
  folder: corpora/sinsy
  voice: sinsy
  source: ${corpus.paper}
