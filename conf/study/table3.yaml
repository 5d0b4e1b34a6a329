table3:
  title: "Table 3: the onset function to which onsets are aligned"
  remark: All rows share mel_log's networks. The STFT is of linear magnitude.
  levels: [onset]
  rows:
    no_correction:
      training: mel_log
      settings: {snap: false, min_gap_s: 0}
      paper: {onset: [null, null, 72.17]}
    spectral_flux:
      training: mel_log
      settings: {onset_function: spectral_flux}
      # The default delay was chosen for the super flux, so each function gets its own.
      choose: &delays {flux_delay_frames: [0, 1, 2]}
      paper: {onset: [null, null, 76.85]}
    super_flux:
      training: mel_log
      settings: {onset_function: super_flux}
      choose: *delays
      paper: {onset: [null, null, 77.53]}
    stft_spectral_flux:
      training: mel_log
      settings: {onset_function: stft_spectral_flux}
      choose: *delays
      paper: {onset: [null, null, 71.67]}
    stft_super_flux:
      training: mel_log
      settings: {onset_function: stft_super_flux}
      choose: *delays
      paper: {onset: [null, null, 72.59]}
    complex_domain:
      training: mel_log
      settings: {onset_function: complex_domain}
      choose: *delays
      paper: {onset: [null, null, 69.55]}
  claims:
    - says: A flux of the log mel spectrogram is better than one of the STFT.
      pairs: [[spectral_flux, stft_spectral_flux], [super_flux, stft_super_flux]]
    - says: The super flux is better than the spectral flux.
      pairs: [[super_flux, spectral_flux], [stft_super_flux, stft_spectral_flux]]
    - says: The complex domain is worse than no correction.
      pairs: [[no_correction, complex_domain]]
