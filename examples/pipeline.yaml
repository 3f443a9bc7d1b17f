# skytask run examples/pipeline.yaml image.fits
description: Bright sources, and the highest peak over a flat sky
imports: photometry
parameters:
  faintest: 20000
tasks:
  measure:
    class: ./tasks/bright-sources.ts#BrightSourcesTask
    config:
      minFlux: parameters.faintest
  peak:
    class: ./tasks/peak.ts#PeakTask
    config:
      threshold: 3
      background.target: ./tasks/flat-sky.ts#FlatSkyTask
    warnings:
      BlankImageWarning: error
