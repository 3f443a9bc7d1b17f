description: A pixel of each image, and two copies of it in a row
tasks:
  first: ./tasks.ts#PixelTask
  second:
    class: ./tasks.ts#CopyTask
    config: { connections.source: step1, connections.copy: step2 }
  third:
    class: ./tasks.ts#CopyTask
    config: { connections.source: step2, connections.copy: step3 }
