// Stands in for helper-entry.js when skytask runs from its sources, since `--import tsx` does not reach threads.
import { register } from "tsx/esm/api";

register();
await import("./helper-entry.ts");
