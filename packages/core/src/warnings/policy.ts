import { InputError } from "../errors.js";
import { formatValue, isPlainObject } from "../json.js";
import { suggestChoices } from "../suggest.js";
import type { WarningRecord } from "./task-warning.js";

/** What to do with a warning: log it, log the first of each message, drop it, or throw it. */
export type WarningAction = "always" | "once" | "ignore" | "error";

/** Actions by warning class. The rule for a warning's nearest ancestor wins. */
export type WarningRules = Readonly<Record<string, WarningAction>>;

/** Rules, or one action as the rule for `TaskWarning`. */
export type WarningPolicy = WarningAction | WarningRules;

const ACTIONS: readonly unknown[] = ["always", "once", "ignore", "error"] satisfies WarningAction[];

/** Checks a policy that came from outside the compiler's reach, and spells it out as rules. */
export function toWarningRules(policy: unknown): WarningRules {
  if (policy == null) return {};
  const rules = isPlainObject(policy) ? policy : { TaskWarning: policy };
  for (const action of Object.values(rules)) {
    if (ACTIONS.includes(action)) continue;
    const choices = suggestChoices(String(action), ACTIONS as string[]);
    throw new InputError(`${formatValue(action)} is not something to do with a warning.${choices}`);
  }
  return rules as WarningRules;
}

/** One set of rules from several policies. Where two name the same class, the later wins. */
export function mergeWarningPolicies(...policies: (WarningPolicy | undefined)[]): WarningRules {
  return Object.fromEntries(policies.flatMap((policy) => Object.entries(toWarningRules(policy))));
}

/** The action that `rules` prescribe for a warning. */
export function actionFor(rules: WarningRules, warning: WarningRecord): WarningAction {
  const nearest = [warning.className, ...warning.ancestors].find((name) => Object.hasOwn(rules, name));
  return nearest === undefined ? "always" : rules[nearest]!;
}

/** Remembers what was logged, so that `once` can hold back repeats. */
export class WarningFilter {
  readonly #seen = new Set<string>();

  /** Whether a warning under `action` belongs in the log. */
  shouldLog(action: WarningAction, { task, className, message }: WarningRecord): boolean {
    if (action !== "once") return action === "always";
    const key = JSON.stringify([task, className, message]);
    return !this.#seen.has(key) && Boolean(this.#seen.add(key));
  }
}
