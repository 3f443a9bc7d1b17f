description: Add fake sources to each coadd.
tasks:
  injectCoadd:
    class: CoaddInjectTask
