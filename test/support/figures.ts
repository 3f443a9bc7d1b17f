/** Shows a measured figure when SKYTASK_SHOW_FIGURES is set. */
export function show(...figures: unknown[]) {
  if (process.env.SKYTASK_SHOW_FIGURES) console.log("       ", ...figures);
}
