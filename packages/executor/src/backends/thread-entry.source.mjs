// Stands in for thread-entry.js when skytask runs from its sources, since `--import tsx` does not reach threads.
import { register } from "tsx/esm/api";

register();
export default (await import("./thread-entry.ts")).default;
