/** How the command ends. */
export const ExitStatus = {
  ok: 0,
  /** Some of the work failed, and the rest is kept. */
  failed: 1,
  /** The arguments, the config or the input are wrong. */
  badInput: 2,
  /** As a shell reports Ctrl-C. */
  interrupted: 130,
} as const;
