import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { expect } from "chai";
import { Pipeline } from "skytask";
import { makeSurvey, SURVEY_YAML, TASKS } from "../support/survey.js";

const TASK = fileURLToPath(new URL("spare-cores-task.ts", import.meta.url));

describe("a quantum that runs alone", () => {
  for (const jobs of [1, 2, undefined]) {
    it(`may use the other cores that ${jobs ?? "unlimited"} jobs allow`, async () => {
      const { executor, values } = await makeSurvey({ visits: 1 });
      const pipeline = await Pipeline.fromString(
        SURVEY_YAML.replace(`${TASKS}#TotalTask`, `${TASK}#SpareCoresTask`),
      );
      await executor({ jobs }).run(pipeline, { input: "raw", output: "out" });
      expect(await values("total")).to.eql([Math.min(jobs ?? Infinity, availableParallelism()) - 1]);
    });
  }
});
