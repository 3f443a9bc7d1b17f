// Tests a pipeline's wiring without data, and sees what one failure would block.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Butler, createLogger, Executor, Pipeline } from "skytask";
import { insertMockRecords, mockPipelineGraph, putMockInputs } from "skytask/testing";

const graph = (await Pipeline.fromFile("photometry")).toGraph();
const mocked = mockPipelineGraph(graph, { forceFailures: { calibrate: { condition: "detector = 1" } } });

const butler = await Butler.create(mkdtempSync(join(tmpdir(), "mocks-")));
await insertMockRecords(butler, { exposures: 1, detectors: 2 });
await putMockInputs(butler, mocked, "inputs");

const executor = new Executor({ butler, logger: createLogger({ level: "silent" }) });
const { quanta } = await executor.run(mocked, { input: "inputs", output: "outputs" });
for (const { label, dataId, status } of quanta) console.log(label, "on detector", dataId.detector, status);

await butler.close();
rmSync(butler.root, { recursive: true });
