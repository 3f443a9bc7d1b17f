description: Fit one ellipse to each galaxy over all bands, and measure its flux in each.
parameters:
  polysub: true
  doPhotom: true
tasks:
  prepare:
    class: PrepareMapTask
  fit:
    class: FitApertureTask
    config:
      polysub: parameters.polysub
  master:
    class: MasterApertureTask
  measureBand:
    class: MeasureBandTask
    config:
      polysub: parameters.polysub
      doPhotom: parameters.doPhotom
  thumbnails:
    class: GalaxyThumbnailsTask
  apertureTable:
    class: ApertureTableTask
  photometryTable:
    class: PhotometryTableTask
    config:
      doPhotom: parameters.doPhotom
