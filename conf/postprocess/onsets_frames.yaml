onset_threshold: ${default:onsets_frames}
frame_threshold: ${default:onsets_frames}
shift_frames: ${default:onsets_frames}
