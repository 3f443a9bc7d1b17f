// From the sources, a thread must first be taught TypeScript.
import { register } from "tsx/esm/api";

register();
await import("./chore-entry.ts");
