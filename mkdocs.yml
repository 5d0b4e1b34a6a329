site_name: dtmst
site_description: Turns singing into notes
use_directory_urls: false  # so that site/index.html works without a server

theme:
  name: mkdocs
  hljs_languages: [yaml]
  navigation_depth: 3

hooks: [docs/site_hooks.py]
exclude_docs: |
  site_hooks.py
  __pycache__/
  scores.csv

# With --strict, each of these warnings fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Using:
      - using/install.md
      - using/usage.md
      - using/recordings.md
      - using/formats.md
      - using/notation.md
      - using/lyrics.md
      - using/choirs.md
      - using/comparing.md
      - using/live.md
      - using/serve.md
      - using/routes.md
      - using/python.md
  - Systems:
      - systems/index.md
      - default: systems/default.md
      - paper: systems/paper.md
      - hsc: systems/hsc.md
      - auditory: systems/auditory.md
      - yin: systems/yin.md
      - pyin: systems/pyin.md
      - crepe: systems/crepe.md
      - melody: systems/melody.md
      - band: systems/band.md
      - fusion: systems/fusion.md
      - ensemble: systems/ensemble.md
      - msingers: systems/msingers.md
  - Research:
      - research/results.md
      - research/tutorial.md
      - research/evaluation.md
      - research/layouts.md
      - research/note-files.md
      - research/own-data.md
      - research/finetuning.md
      - research/corpus.md
      - research/training.md
      - research/training-sets.md
      - research/pytorch.md
      - research/cluster.md
      - research/experiments.md
      - research/report/report.md
  - Contributing:
      - contributing/architecture.md
      - contributing/development.md
