import { formatValue, InputError, isTaskClass, messageOf, specifierOf, suggestChoices } from "#core";
import { evaluateExpression, namesIn, parseExpression } from "#expressions";
import { simplified } from "../definition/configure-task.js";
import type { Contract, Setting } from "../definition/content.js";
import { ContractError } from "../errors.js";
import { connectionNamesOf, type TaskNode } from "./task-node.js";

type Tasks = ReadonlyMap<string, TaskNode>;
type Parameters = ReadonlyMap<string, Setting>;

function valueAt(name: string, tasks: Tasks, parameters: Parameters): unknown {
  const [label = "", ...path] = name.split(".");
  const task = tasks.get(label);
  if (!task && label !== "parameters") {
    throw new InputError(`There is no task "${label}".${suggestChoices(label, tasks.keys())}`);
  }
  let value: unknown = task
    ? { ...Object.fromEntries(Object.entries(task.config)), connections: connectionNamesOf(task) }
    : Object.fromEntries([...parameters].map(([key, parameter]) => [key, parameter.value]));
  for (const [depth, key] of path.entries()) {
    const holder = Object(value) as Record<string, unknown>;
    const fields =
      typeof value === "object"
        ? Object.getOwnPropertyNames(holder).filter((each) => each !== "retarget")
        : [];
    const field = fields.includes(key) ? key : fields.find((each) => simplified(each) === simplified(key));
    if (field === undefined) {
      const parent = [label, ...path.slice(0, depth)].join(".");
      throw new InputError(`"${parent}" has no field "${key}".${suggestChoices(key, fields)}`);
    }
    value = holder[field];
  }
  return isTaskClass(value) ? specifierOf(value) : value;
}

/** The verdict, and the value of each name. All names are looked up, so that `or` hides no misspelling. */
function evaluate(
  { contract, origin }: Contract,
  tasks: Tasks,
  parameters: Parameters,
): { verdict: boolean; values: Map<string, unknown> } {
  try {
    const names = [...namesIn(parseExpression(contract))];
    const values = new Map(names.map((name) => [name, valueAt(name, tasks, parameters)]));
    const verdict = evaluateExpression(contract, { resolve: (name) => values.get(name) });
    if (typeof verdict === "boolean") return { verdict, values };
    throw new InputError(`It gives ${formatValue(verdict)}, not true or false. Compare that with something.`);
  } catch (cause) {
    const problem = `The contract "${contract}" cannot be checked. ${messageOf(cause)}`;
    throw new ContractError(problem, { origin, key: "contracts" }, { cause });
  }
}

export function holds(contract: Contract, tasks: Tasks, parameters: Parameters): boolean {
  return evaluate(contract, tasks, parameters).verdict;
}

export function checkContract(contract: Contract, tasks: Tasks, parameters: Parameters): void {
  const { verdict, values } = evaluate(contract, tasks, parameters);
  if (verdict) return;
  const found = [...values].map(([name, value]) => `${name} is ${formatValue(value)}`).join(", ");
  throw new ContractError(
    `The contract "${contract.contract}" is broken${contract.msg ? `: ${contract.msg}` : ""} (${found}).`,
    { origin: contract.origin, key: "contracts" },
  );
}
