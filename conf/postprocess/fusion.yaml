# docs/fusion.md explains each key.
estimators: [correlogram, mismatch]
min_hz: 80.0
max_hz: 1000.0
tuning_hz: null
cancel_cents: 20.0
cancel_gain: 0.2
band_low_hz: 200.0
band_high_hz: 2000.0
prominence_weight: 0.7
channel_low_hz: 2900.0
channel_high_hz: 15000.0
voicing_probability: 0.03
unvoicing_probability: 0.014
note_change_probability: 0.05
within_note_cents: 50.0
between_notes_cents: 100.0
agreement_odds: 2.7
max_dummy_s: 0.1
min_agreement_s: 0.05
min_moving_share: 0.04
silence_db: -50.0
min_duration_s: 0.08
round_pitch: true
