# The shipped networks, so this study trains nothing.
as_printed:
  title: "The paper's decoder as it is printed"
  remark: >-
    Our decoder delays each onset and the super flux by one frame. The paper has neither delay.
    All rows share the shipped networks of the paper system.
  levels: [onset, note, note_offset]
  rows:
    ours: {system: paper}
    ours_unaligned: {system: paper, settings: {snap: false}}
    no_shift: {system: paper, settings: {shift_frames: 0}}
    no_flux_delay: {system: paper, settings: {flux_delay_frames: 0}}
    printed:
      system: paper
      settings: {shift_frames: 0, flux_delay_frames: 0}
      paper:
        onset: [78.41, 77.06, 77.53]
        note: [75.07, 73.71, 74.19]
        note_offset: [52.26, 51.50, 51.76]
    printed_unaligned: {system: paper, settings: {shift_frames: 0, snap: false}}
  claims:
    - says: As it is printed, the decoder is as good as ours, which we read as within 2 points.
      pairs: [[printed, ours]]
      at_least: -2
      at_most: 2
    - says: Alignment as it is printed is a gain over onsets that are a frame early.
      pairs: [[printed, printed_unaligned]]
    - says: It is a gain over onsets that are on time.
      pairs: [[printed, ours_unaligned], [no_flux_delay, ours_unaligned]]
    - says: With our two delays, alignment is a gain.
      pairs: [[ours, ours_unaligned]]
