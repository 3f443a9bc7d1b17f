/** Pipeline tasks, pipelines, their graphs and drawings, quanta and mocks. @module */
export type {
  Connection,
  ConnectionChanges,
  ConnectionKind,
  ConnectionMap,
  ConnectionOptions,
  Connections,
  DeferredDataset,
  InputOptions,
  InputRefs,
  Inputs,
  ItemOf,
  MayBeAbsent,
  Members,
  OneOrMany,
  OutputOptions,
  OutputRefs,
  Outputs,
  RefsOf,
  TypedRef,
  ValuesOf,
} from "./tasks/connection-types.js";
export { defineConnections, input, output, prerequisite, type Exactly } from "./tasks/connections.js";
export {
  NoWorkFound,
  PipelineTask,
  type AnyPipelineTask,
  type PipelineTaskClass,
  type QuantumAdjustment,
} from "./tasks/pipeline-task.js";
export type { Loaded, Quantum, QuantumContext, RefLists, Storable } from "./tasks/quantum-context.js";
