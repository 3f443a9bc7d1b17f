description: Calibrate each image, then measure it at the positions in a table of targets.
tasks:
  calibrate:
    class: CalibrateImageTask
  forced:
    class: ForcedPhotometryTask
