description: Add fake sources to each detector of each visit, with the calibrations of its visit summary.
tasks:
  injectVisit:
    class: VisitInjectTask
    config:
      externalPsf: true
      externalPhotoCalib: true
      externalWcs: true
