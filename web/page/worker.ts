// Runs the WebAssembly module off the main thread, one request at a time.

import initialise, { Job } from "../../target/web/module/scspice_web.js";
import type { FromWorker, ToWorker } from "./protocol.ts";

function send(message: FromWorker): void {
  postMessage(message);
}

// The module calls this by name.
Object.assign(globalThis, { reportProgress: (share: number) => send({ share }) });

addEventListener("message", async ({ data }: MessageEvent<ToWorker>) => {
  try {
    await initialise({ module_or_path: data.module });
    const job = new Job();
    for (const file of data.files) job.addFile(file.name, file.content);
    send({ reply: JSON.parse(job.run(JSON.stringify(data.request))) });
  } catch (error) {
    send({ crash: String(error) });
  }
});
