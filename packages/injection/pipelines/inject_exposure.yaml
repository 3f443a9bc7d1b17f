description: Add fake sources to each detector of each exposure, with the calibrations of its visit summary.
tasks:
  injectExposure:
    class: ExposureInjectTask
    config:
      externalPsf: true
      externalPhotoCalib: true
      externalWcs: true
