import { RandomStream } from "skytask/numerics";
import { pipelineOf, reads, wired, writes } from "./wiring.js";

const LEVELS = [["detector", "visit"], ["detector", "visit"], ["visit"], ["band"], []];

/** A seeded pipeline with diamonds, gathers, fans and crossing edges, and its edges as `from>to`. */
export function generatePipeline(size: number, seed: number) {
  const random = new RandomStream("pipeline", seed);
  const pick = <T>(items: readonly T[]) => items[Math.floor(random.uniform() * items.length)]!;
  const types = [{ name: "raw", dimensions: LEVELS[0]! }];
  const steps = Array.from({ length: size }, (_, index) => {
    const dimensions = pick(LEVELS);
    const inputs = [
      ...new Set([
        pick(types.slice(-4)),
        ...Array.from({ length: pick([0, 1, 1, 2]) }, () => pick(types.slice(-14))),
      ]),
    ];
    const outputs = ["a", "b", "c"]
      .slice(0, pick([1, 1, 1, 2, 3]))
      .map((letter) => ({ name: `d${index}${letter}`, dimensions }));
    types.push(...outputs);
    return { label: `t${index}`, dimensions, inputs, outputs };
  });
  const classes = steps.map(({ label, dimensions, inputs, outputs }) => {
    const members = [
      ...inputs.map((type) => [type.name, reads(type.name, { dimensions: type.dimensions, multiple: true })]),
      ...outputs.map(({ name }) => [name, writes(name)]),
    ];
    return [label, wired(dimensions, Object.fromEntries(members))];
  });
  const edges = steps.flatMap(({ label, inputs, outputs }) => [
    ...inputs.map(({ name }) => `${name}>${label}`),
    ...outputs.map(({ name }) => `${label}>${name}`),
  ]);
  return { graph: pipelineOf(Object.fromEntries(classes)).toGraph(), steps, edges };
}
