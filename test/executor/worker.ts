// A worker whose locks last one second, so that tests need not wait long for a dead one's quanta.
import { Butler, startWorker } from "skytask";

const [repo, queue] = process.argv.slice(2) as [string, string];
await startWorker({ butler: await Butler.open(repo), queue, jobs: 1, lockDuration: 1 });
console.log("ready");
