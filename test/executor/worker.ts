// A worker whose locks last three seconds, so that tests need not wait long for a dead one's quanta.
import { Butler, startWorker } from "skytask";

const [repo, queue] = process.argv.slice(2) as [string, string];
await startWorker({ butler: await Butler.open(repo), queue, jobs: 1, lockDuration: 3 });
console.log("ready");
