// The module that a thread for large files runs.
import { parentPort } from "node:worker_threads";
import { doChore, type Chore, type Written } from "./chores.js";

/** An error loses its fields on the way between threads, so they travel apart. */
export type ChoreReply = Written | Pick<NodeJS.ErrnoException, "message" | "code" | "syscall">;

const reply = (message: ChoreReply): void => parentPort!.postMessage(message);

parentPort!.on("message", (chore: Chore) => {
  doChore(chore).then(reply, (error: unknown) => {
    const { message, code, syscall } = error as NodeJS.ErrnoException;
    reply({ message, code, syscall });
  });
});
