import { LinearLeastSquares } from "./least-squares.js";

/** A sum of squares to minimise. */
export interface NonLinearProblem {
  /** The residuals, each over its uncertainty, in a new array whose length is always the same. */
  readonly residuals: (parameters: Float64Array) => ArrayLike<number>;
  /** The first guess. Scale the parameters so that 10⁻⁶ of each, or of 1 where it is 0, is a small step. */
  readonly start: ArrayLike<number>;
  /** Each parameter's least value; none by default. */
  readonly lower?: ArrayLike<number>;
  /** Each parameter's greatest value; none by default. */
  readonly upper?: ArrayLike<number>;
  /** The fit has converged once a step lowers χ² by less than this fraction; 10⁻⁸ by default. */
  readonly tolerance?: number;
  /** 100 by default. */
  readonly maxIterations?: number;
}

/** The result of {@link fitNonLinear}. */
export interface NonLinearFit {
  /** The best parameters found, within their bounds. */
  readonly parameters: Float64Array;
  /** The sum of squared residuals there. */
  readonly chiSquared: number;
  /** False if the iterations ran out, or the residuals were not finite. */
  readonly converged: boolean;
}

const DERIVATIVE_STEP = 1e-6;
const MAX_DAMPING = 1e10;

function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i]! * b[i]!;
  return sum;
}

/** Minimises a sum of squares within bounds, by Levenberg–Marquardt with numerical derivatives. */
export function fitNonLinear(problem: NonLinearProblem): NonLinearFit {
  const { tolerance = 1e-8, maxIterations = 100 } = problem;
  const bounded = (value: number, k: number): number =>
    Math.min(Math.max(value, problem.lower?.[k] ?? -Infinity), problem.upper?.[k] ?? Infinity);
  let parameters = Float64Array.from(problem.start, bounded);
  let residuals = problem.residuals(parameters);
  let chiSquared = dot(residuals, residuals);
  let damping = 1e-3;

  for (let iteration = 0; iteration < maxIterations && Number.isFinite(chiSquared); iteration++) {
    const { free, equations } = linearize(problem, parameters, residuals);
    const before = chiSquared;
    for (; damping < MAX_DAMPING; damping *= 10) {
      const trial = parameters.slice();
      equations.solve(damping)?.parameters.forEach((step, i) => {
        trial[free[i]!] = bounded(trial[free[i]!]! + step, free[i]!);
      });
      const trialResiduals = problem.residuals(trial);
      const trialChiSquared = dot(trialResiduals, trialResiduals);
      if (!(trialChiSquared < chiSquared)) continue;
      [parameters, residuals, chiSquared] = [trial, trialResiduals, trialChiSquared];
      damping /= 10;
      break;
    }
    if (before - chiSquared <= tolerance * before) return { parameters, chiSquared, converged: true };
  }
  return { parameters, chiSquared, converged: false };
}

/** The equations for a step in the parameters that matter and are not pressed against a bound. */
function linearize(
  problem: NonLinearProblem,
  parameters: Float64Array,
  residuals: ArrayLike<number>,
): { free: number[]; equations: LinearLeastSquares } {
  const free: number[] = [];
  const columns: Float64Array[] = [];
  parameters.forEach((value, k) => {
    const upper = problem.upper?.[k] ?? Infinity;
    const size = DERIVATIVE_STEP * Math.max(Math.abs(value), Math.abs(problem.start[k]!) || 1);
    const step = value + size > upper ? -size : size;
    const column = new Float64Array(problem.residuals(parameters.with(k, value + step)));
    for (let i = 0; i < column.length; i++) column[i] = (column[i]! - residuals[i]!) / step;
    const slope = dot(column, residuals);
    if (!(slope > 0 ? value > (problem.lower?.[k] ?? -Infinity) : slope < 0 && value < upper)) return;
    free.push(k);
    columns.push(column);
  });

  const equations = new LinearLeastSquares(free.length);
  const terms = new Float64Array(free.length);
  for (let i = 0; i < residuals.length; i++) {
    for (let k = 0; k < terms.length; k++) terms[k] = columns[k]![i]!;
    equations.add(terms, -residuals[i]!);
  }
  return { free, equations };
}
