# The polyphonic baseline of the paper's table 4. It goes with postprocess=onsets_frames.
system: onsets_frames
network:
  width: 512
  lstm_units: 128
objective:
  _target_: dtmst.training.piano_roll.PianoRollObjective
  onset_frames: 2
  onset_weight: 8.0
