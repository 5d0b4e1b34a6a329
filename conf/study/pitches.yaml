pitches:
  title: "Figures 1 and 2: the pitches of the real and the synthetic notes"
  figures: [figure1, figure2]
