# For reproduce.py: the paper's corpus, its songs by Sinsy as a corpus of their own, and PJS.
defaults: [paper, pjs, _self_]

sinsy:
  _target_: experiments.one_voice.select_voice
  _recursive_: false
  folder: corpora/sinsy
  voice: sinsy
  source: ${corpus.paper}
