description: Add fake sources to each image, measure it again, and give completeness and bias by magnitude.
tasks:
  calibrate:
    class: CalibrateImageTask
  measure:
    class: MeasureSourcesTask
  inject:
    class: ExposureInjectTask
    config:
      doDrawStars: true
      connections.inputExposure: calibrated_image
      connections.outputExposure: injected_calibrated_image
      connections.outputCatalog: injected_calibrated_image_catalog
  measureInjected:
    class: MeasureSourcesTask
    config:
      connections.exposure: injected_calibrated_image
      connections.sources: injected_sources
  recover:
    class: RecoverInjectedTask
  summarize:
    class: SummarizeRecoveryTask
