import type { ViewNode } from "./view.js";

const isPrerequisite = (node: ViewNode): boolean =>
  [...node.successors].some(({ links }) => links.some((link) => link.from === node && link.isPrerequisite));

/** Among equally long paths, the one through the main data comes first, before calibrations and the like. */
function byProminence(a: ViewNode, b: ViewNode): number {
  return (
    Number(isPrerequisite(a)) - Number(isPrerequisite(b)) ||
    b.dimensionCount - a.dimensionCount ||
    a.names.length - b.names.length ||
    (a.names[0]! < b.names[0]! ? 1 : -1)
  );
}

/**
 * A topological order in which the longest path is the spine, side inputs come just before their consumer,
 * and dead ends just after their producer. It does not depend on the order of `nodes`.
 */
export function orderNodes(nodes: readonly ViewNode[]): ViewNode[] {
  const placed = new Set<ViewNode>();
  const depths = new Map<ViewNode, number>();
  const waiting = (others: Iterable<ViewNode>): ViewNode[] => [...others].filter((node) => !placed.has(node));

  /** The length of the longest path to `node` through nodes that were unplaced when this spine began. */
  function depthOf(node: ViewNode): number {
    if (!depths.has(node)) depths.set(node, 1 + Math.max(0, ...waiting(node.predecessors).map(depthOf)));
    return depths.get(node)!;
  }
  const deepestFirst = (others: Iterable<ViewNode>): ViewNode[] =>
    waiting(others).sort((a, b) => depthOf(b) - depthOf(a) || byProminence(a, b));

  function place(node: ViewNode, spineEnd: ViewNode): void {
    if (placed.has(node)) return;
    for (const predecessor of deepestFirst(node.predecessors)) place(predecessor, spineEnd);
    placed.add(node);
    for (const next of deepestFirst(node.successors)) {
      if (next !== spineEnd && next.successors.size === 0 && waiting(next.predecessors).length === 0)
        placed.add(next);
    }
  }

  while (placed.size < nodes.length) {
    depths.clear();
    const spineEnd = deepestFirst(nodes)[0]!;
    place(spineEnd, spineEnd);
  }
  return [...placed];
}
