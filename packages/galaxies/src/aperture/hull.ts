import type { Point } from "#image";
import { LinearLeastSquares } from "#numerics";
import type { Axes } from "../ellipse.js";

type Vector = readonly [number, number, number];
type Matrix = readonly [Vector, Vector, Vector];

/** Fewer points do not determine a conic. */
const MIN_VERTICES = 5;

const triple = <T>(make: (index: 0 | 1 | 2) => T): [T, T, T] => [make(0), make(1), make(2)];
const dot = (u: Vector, v: ArrayLike<number>): number => u[0] * v[0]! + u[1] * v[1]! + u[2] * v[2]!;
const cross = (u: Vector, v: Vector): Vector => [
  u[1] * v[2] - u[2] * v[1],
  u[2] * v[0] - u[0] * v[2],
  u[0] * v[1] - u[1] * v[0],
];
const sumOf = <T>(items: readonly T[], term: (item: T) => number): number =>
  items.reduce((sum, item) => sum + term(item), 0);

/** The corners of the convex hull of some pixels, given by their indices, by Andrew's monotone chain. */
function hullOf(indices: Iterable<number>, width: number): Point[] {
  const ordered = Int32Array.from(indices).sort();
  const rowOf = (index = -width): number => Math.floor(index / width);
  // Only the ends of a row can be corners.
  const ends = ordered.filter(
    (index, i) => rowOf(ordered[i - 1]) !== rowOf(index) || rowOf(ordered[i + 1]) !== rowOf(index),
  );
  const points = Array.from(ends, (index) => ({ x: index % width, y: rowOf(index) }));
  const turn = (o: Point, p: Point, q: Point): number =>
    (p.x - o.x) * (q.y - o.y) - (p.y - o.y) * (q.x - o.x);
  return [points, points.toReversed()].flatMap((side) => {
    const chain: Point[] = [];
    for (const point of side) {
      while (chain.length > 1 && turn(chain.at(-2)!, chain.at(-1)!, point) <= 0) chain.pop();
      chain.push(point);
    }
    return chain.slice(0, -1);
  });
}

/** The eigenvector of the greatest eigenvalue of a matrix whose eigenvalues are all real. */
function leadingEigenvector(matrix: Matrix): Vector {
  const shifted = (value: number): Matrix =>
    triple((i) => triple((j) => matrix[i][j] - (i === j ? value : 0)));
  const cofactors = ([p, q, r]: Matrix): Matrix => [cross(q, r), cross(r, p), cross(p, q)];
  // From above all roots, Newton's method descends steadily to the greatest.
  let value = Math.hypot(...matrix.flat());
  for (let round = 0; round < 200; round++) {
    const rows = shifted(value);
    const [p, q, r] = cofactors(rows);
    const next = value + dot(rows[0], p) / (p[0] + q[1] + r[2]);
    if (!(next < value)) break;
    value = next;
  }
  return cofactors(shifted(value)).reduce((best, each) => (dot(each, each) > dot(best, best) ? each : best));
}

/**
 * The ellipse Ax² + Bxy + Cy² + Dx + Ey + F = 0 of least squares under 4AC − B² = 1 (Fitzgibbon's direct fit).
 * For any (A, B, C) the best (D, E, F) follow by regression, which leaves a 3 × 3 eigenproblem.
 */
function fitConic(points: readonly Point[]): Axes | undefined {
  const terms = points.map(({ x, y }) => ({
    quadratic: [x * x, x * y, y * y] as const,
    linear: [x, y, 1] as const,
  }));
  const regressions = triple((k) => {
    const problem = new LinearLeastSquares(3);
    for (const { quadratic, linear } of terms) problem.add(linear, quadratic[k]);
    return problem.solve()?.parameters ?? Float64Array.of(NaN, NaN, NaN);
  });
  const residuals = terms.map(({ quadratic, linear }) =>
    triple((k) => quadratic[k] - dot(linear, regressions[k])),
  );
  const scatter = (i: 0 | 1 | 2, scale: number): Vector =>
    triple((j) => scale * sumOf(residuals, (row) => row[i] * row[j]));
  const vector = leadingEigenvector([scatter(2, 0.5), scatter(1, -1), scatter(0, 0.5)]);
  const quadratic = triple((k) => vector[k] / (vector[0] + vector[2]));
  const [A, B, C] = quadratic;
  const [D, E, F] = triple(
    (k) =>
      -dot(
        quadratic,
        triple((i) => regressions[i][k]!),
      ),
  );

  const level = (C * D * D - B * D * E + A * E * E) / (4 * A * C - B * B) - F;
  const gap = Math.hypot(A - C, B);
  const [a, b] = [Math.sqrt((2 * level) / (1 - gap)), Math.sqrt((2 * level) / (1 + gap))];
  if (!(b > 0 && Number.isFinite(a))) return undefined;
  return gap < 1e-9 ? { a, b: a, theta: 0 } : { a, b, theta: Math.atan2(-B, C - A) / 2 };
}

/** The ellipse through the corners of the convex hull of some pixels. A failed fit gives a circle of their size. */
export function hullEllipse(indices: Iterable<number>, width: number): Axes {
  const corners = hullOf(indices, width);
  const [x0, y0] = [
    sumOf(corners, ({ x }) => x) / corners.length,
    sumOf(corners, ({ y }) => y) / corners.length,
  ];
  const radius = sumOf(corners, ({ x, y }) => Math.hypot(x - x0, y - y0)) / corners.length;
  const points = corners.map(({ x, y }) => ({ x: (x - x0) / radius, y: (y - y0) / radius }));
  const { a, b, theta } = (corners.length >= MIN_VERTICES && fitConic(points)) || { a: 1, b: 1, theta: 0 };
  return { a: a * radius, b: b * radius, theta };
}
