const simplify = (name: string): string => name.toLowerCase().replaceAll(/[_-]/g, "");

/** Edits that turn one word into another, a swap of neighbours counting as one. */
function editDistance(a: string, b: string): number {
  let beforePrevious: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      row[j] = Math.min(
        previous[j]! + 1,
        row[j - 1]! + 1,
        previous[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? beforePrevious[j - 2]! + 1 : Infinity,
      );
    }
    [beforePrevious, previous] = [previous, row];
  }
  return previous[b.length]!;
}

/** ` Did you mean "x"?` for the candidate nearest to `word`, or "" when none is near. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const wanted = simplify(word.slice(0, 100));
  let best: string | undefined;
  let bestDistance = Math.max(1, Math.floor(wanted.length / 3)) + 1;
  for (const candidate of candidates) {
    const distance = editDistance(wanted, simplify(candidate));
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best === undefined ? "" : ` Did you mean "${best}"?`;
}

/** The nearest candidate as a question or, when none is near, the list of them. */
export function suggestChoices(word: string, candidates: Iterable<string>): string {
  const choices = [...candidates];
  if (choices.length === 0) return " There are none.";
  const shown = choices.length > 20 ? [...choices.slice(0, 20), "…"] : choices;
  return didYouMean(word, choices) || ` Choose from: ${shown.join(", ")}.`;
}
