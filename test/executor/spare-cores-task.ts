import { spareCores } from "#core";
import { TotalTask } from "../support/tasks.js";

/** The last quantum of the survey, which has the machine to itself. */
export class SpareCoresTask extends TotalTask {
  override run() {
    return { total: { value: spareCores() } };
  }
}
