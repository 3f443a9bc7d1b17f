description: Pair extra- and intra-focal exposures, and cut centred stamps of their donuts.
tasks:
  cutout:
    class: CutOutDonutsScienceSensorTask
