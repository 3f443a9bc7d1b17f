import { stat } from "node:fs/promises";

/** Makes a reader remember its last file while that is unchanged, so that each source does not read it anew. */
export function rememberLastFile<T>(read: (path: string) => Promise<T>): (path: string) => Promise<T> {
  let last: { key: string; value: T } | undefined;
  return async (path) => {
    // The reader says what is wrong with a file that cannot be read.
    const stats = await stat(path).catch(() => undefined);
    const key = JSON.stringify([path, stats?.ino, stats?.size, stats?.ctimeMs]);
    if (last?.key !== key) last = { key, value: await read(path) };
    return last.value;
  };
}
