figure7:
  title: "Figure 7: OnsetNN and the super flux"
  figures: [figure7]
