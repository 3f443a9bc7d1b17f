description: Three copies in a row
tasks:
  first: ./tasks.ts#CopyTask
  second:
    class: ./tasks.ts#CopyTask
    config: { connections.source: step1, connections.copy: step2 }
  third:
    class: ./tasks.ts#CopyTask
    config: { connections.source: step2, connections.copy: step3 }
