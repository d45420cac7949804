// Puts the script, the styles and the WebAssembly module into one HTML file. `make web` calls this.

import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";

const path = (name) => fileURLToPath(new URL(name, import.meta.url));

function bundle(entry, define = {}) {
  const options = { bundle: true, minify: true, write: false, target: ["chrome110", "firefox121", "safari16.4"] };
  return buildSync({ entryPoints: [path(entry)], define, ...options }).outputFiles[0].text;
}

const digest = (text) => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

const script = bundle("page/main.ts", { WORKER_SOURCE: JSON.stringify(bundle("page/worker.ts")) });
const style = bundle("page/styles/page.css");
const module = gzipSync(readFileSync(path("../target/web/module/scspice_web_bg.wasm")), { level: 9 });

// The browser itself then refuses every connection, and every script or style but these two.
const policy = [
  "default-src 'none'",
  `script-src ${digest(script)} 'wasm-unsafe-eval'`,
  `style-src ${digest(style)}`,
  "worker-src blob:",
  "img-src data:",
  "form-action 'none'",
  "base-uri 'none'",
].join("; ");

const parts = {
  "{{policy}}": policy,
  "<!-- style -->": `<style>${style}</style>`,
  "<!-- scripts -->": `<script type="text/plain" id="module">${module.toString("base64")}</script>\n<script>${script}</script>`,
};
const template = readFileSync(path("page/index.html"), "utf8");
const page = template.replace(
  new RegExp(Object.keys(parts).join("|").replace(/[{}]/g, "\\$&"), "g"),
  (mark) => parts[mark],
);
writeFileSync(path("../target/web/scspice.html"), page);
console.log(`target/web/scspice.html: ${(Buffer.byteLength(page) / 1e6).toFixed(2)} MB`);
