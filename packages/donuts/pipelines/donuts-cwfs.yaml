description: Cut centred stamps of the donuts on LSSTCam's corner wavefront sensors.
tasks:
  cutoutCwfs:
    class: CutOutDonutsCwfsTask
