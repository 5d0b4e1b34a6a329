onset_threshold: 0.5
frame_threshold: 0.5
shift_frames: 0
