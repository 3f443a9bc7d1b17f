import type { PipelineGraph } from "../graph/pipeline-graph.js";
import { orderNodes } from "./order.js";
import { viewOf, type ViewNode } from "./view.js";

/** Options of {@link drawText}. */
export interface TextDrawingOptions {
  /** False draws tasks only. Default true. */
  readonly datasetTypes?: boolean;
  /** Longer lines are cut, and given in full below. The default, 0, is unlimited. */
  readonly width?: number;
}

const SYMBOLS = { task: ["■", "▥"], datasetType: ["○", "◍"] } as const;
/** Indexed by the bits up 8, down 4, left 2 and right 1. */
const JUNCTIONS = " ───│╭╮┬│╰╯┴│├┤┼";

/** A node's column, and the rows that its line spans. Column 0 is the rightmost. */
interface Lane {
  readonly column: number;
  readonly firstRow: number;
  readonly lastRow: number;
}

/** A node continues a line that ends at it, or else takes the nearest free column. */
function assignLanes(order: readonly ViewNode[]): Map<ViewNode, Lane> {
  const rowOf = new Map(order.map((node, row) => [node, row]));
  const lanes = new Map<ViewNode, Lane>();
  const busyUntil: number[] = [];
  for (const [row, node] of order.entries()) {
    const above = [...node.predecessors].map((predecessor) => lanes.get(predecessor)!);
    const ending = above.filter(({ lastRow }) => lastRow === row).map(({ column }) => column);
    const free = [...busyUntil, -1].findIndex((lastRow) => lastRow < row);
    const column = ending.length > 0 ? Math.min(...ending) : free;
    const lastRow = Math.max(row, ...[...node.successors].map((successor) => rowOf.get(successor)!));
    busyUntil[column] = lastRow;
    lanes.set(node, { column, firstRow: row, lastRow });
  }
  return lanes;
}

/** The row above `node`, which joins its incoming lines, and the row of its symbol. */
function rowsOf(
  node: ViewNode,
  lanes: ReadonlyMap<ViewNode, Lane>,
  columns: number,
): [joins: string, symbol: string] {
  const { column: own, firstRow: row } = lanes.get(node)!;
  const passing = new Set(
    [...lanes.values()]
      .filter((lane) => lane.firstRow < row && lane.lastRow > row)
      .map((lane) => lane.column),
  );
  const incoming = new Set([...node.predecessors].map((predecessor) => lanes.get(predecessor)!.column));
  const [right, left] = [Math.min(own, ...incoming), Math.max(own, ...incoming)];
  let [joins, symbols] = ["", ""];
  for (let column = columns - 1; column >= 0; column--) {
    const [toLeft, toRight] = [column >= right && column < left, column > right && column <= left];
    const goesDown = passing.has(column) || (column === own && incoming.size > 0);
    const isCrossed = passing.has(column) && !incoming.has(column);
    const junction =
      8 * Number(incoming.has(column)) + 4 * Number(goesDown) + 2 * Number(toLeft) + Number(toRight);
    joins += (isCrossed ? "│" : JUNCTIONS[junction]!) + (toRight ? "─" : " ");
    symbols += `${column === own ? SYMBOLS[node.kind][node.names.length > 1 ? 1 : 0] : passing.has(column) ? "│" : " "} `;
  }
  return [joins.trimEnd(), symbols];
}

function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(" ")) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + 1 + word.length <= width)
      lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(`  ${word}`);
  }
  return lines;
}

/** Draws a pipeline for a terminal. */
export function drawText(
  graph: PipelineGraph,
  { datasetTypes = true, width = 0 }: TextDrawingOptions = {},
): string {
  const order = orderNodes(viewOf(graph, datasetTypes));
  const lanes = assignLanes(order);
  const columns = 1 + Math.max(0, ...[...lanes.values()].map(({ column }) => column));
  const lines: string[] = [];
  const footnotes: string[] = [];
  for (const node of order) {
    const [joins, symbols] = rowsOf(node, lanes, columns);
    let text = `${node.names.join(", ")}: ${node.details}`;
    const room = width - symbols.length - 1;
    if (width > 0 && text.length > room) {
      const mark = `...[${footnotes.push(text)}]`;
      text = text.slice(0, Math.max(0, room - mark.length)) + mark;
    }
    lines.push(...(lines.length > 0 ? [joins] : []), `${symbols} ${text}`);
  }
  return [...lines, ...footnotes.flatMap((text, index) => [`[${index + 1}]`, ...wrap(text, width)])].join(
    "\n",
  );
}
