// The WebAssembly module, and the workers that run it.

import type { FromWorker, InputFile, Reply, Request, ToWorker } from "./protocol.ts";
import { message, replyWith } from "./protocol.ts";

/** The bundled text of worker.ts, which the build puts in. */
declare const WORKER_SOURCE: string;

const workerAddress = URL.createObjectURL(new Blob([WORKER_SOURCE], { type: "text/javascript" }));

/** Compiles the module from its text in the page, which is gzip in base64. */
export async function compile(text: string): Promise<WebAssembly.Module> {
  const binary = atob(text);
  const packed = new Uint8Array(binary.length);
  for (let index = 0; index < binary.length; index++) packed[index] = binary.charCodeAt(index);
  const unpacked = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  return WebAssembly.compile(await new Response(unpacked).arrayBuffer());
}

/** One worker. A new request ends the one that is running, so a stale answer never arrives. */
export class Engine {
  private worker: Worker | null = null;
  private settle: ((reply: Reply | null) => void) | null = null;

  constructor(private readonly module: WebAssembly.Module) {}

  /** The reply, or null if the request was cancelled or replaced. */
  run(request: Request, files: InputFile[] = [], onProgress?: (share: number) => void): Promise<Reply | null> {
    this.cancel();
    this.worker ??= new Worker(workerAddress);
    this.worker.onmessage = ({ data }: MessageEvent<FromWorker>) => {
      if ("share" in data) onProgress?.(data.share);
      else if ("reply" in data) this.finish(data.reply);
      else this.crash(data.crash);
    };
    this.worker.onerror = (event) => this.crash(event.message);
    this.worker.postMessage({ module: this.module, request, files } satisfies ToWorker);
    return new Promise((resolve) => {
      this.settle = resolve;
    });
  }

  /** A busy worker reads no message, so the only way to stop it is to end it. */
  cancel(): void {
    if (!this.settle) return;
    this.endWorker();
    this.finish(null);
  }

  private crash(reason: string): void {
    this.endWorker();
    const text = `the calculation stopped, perhaps for lack of memory (${reason}); the scspice command can use more`;
    this.finish(replyWith(message("error", text)));
  }

  private endWorker(): void {
    if (!this.worker) return;
    this.worker.onmessage = null;
    this.worker.terminate();
    this.worker = null;
  }

  private finish(reply: Reply | null): void {
    this.settle?.(reply);
    this.settle = null;
  }
}
