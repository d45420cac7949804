// What the page and the WebAssembly module say to each other. The Rust in ../src has the same shapes.

/** The text of each field, by the command's flag that does the same. */
export type Values = Record<string, string>;

export interface Field {
  flag: string;
  label: string;
  hint: string;
  kind: "text" | "per-file" | "switch" | "choice";
  words: string[];
  isMain: boolean;
}

export interface Catalogue {
  version: string;
  cells: { name: string; rating: string }[];
  dataSheet: Field[];
  measurement: Field[];
  fit: Field[];
  import: Field[];
  view: Field[];
  library: Field[];
  bank: Field[];
}

export interface CellFile {
  name: string;
  text: string;
  argument: string;
}

export type DownloadKind = "library" | "ltspice-symbol" | "kicad-symbol" | "bench" | "verilog-a" | "report";

export type Request =
  | { task: "catalogue" }
  | { task: "data-sheet" | "built-in" | "files"; values: Values }
  | { task: "view" | "bank"; cell: CellFile; values: Values }
  | { task: "download"; cell: CellFile; kind: DownloadKind; values: Values; measurementValues: Values };

export interface Remedy {
  flag: string;
  value: string;
  effect: string;
}

export interface Message {
  level: "note" | "warning" | "error";
  text: string;
  field: string | null;
  remedies: Remedy[];
}

export interface Figure {
  label: string;
  value: string;
  remark: string;
  isDoubtful: boolean;
}

export type Point = [x: number, y: number, xReading: string, yReading: string];

export interface Curve {
  label: string;
  colour: string;
  points: Point[];
}

export interface Chart {
  title: string;
  svg: string;
  curves: Curve[];
}

export interface Gallery {
  caption: string;
  prominent: number;
  charts: Chart[];
}

export interface TextFile {
  name: string;
  text: string;
}

export type Role = "measurement" | "cell" | "library";

/** The answer to any request. Each task fills the parts that it has. */
export interface Reply {
  messages: Message[];
  galleries: Gallery[];
  commands: string[];
  figures: Figure[];
  summary: string;
  printout: string;
  circuit: string | null;
  cell: CellFile | null;
  download: TextFile | null;
  roles: Role[];
  parts: string[];
  bank: Values | null;
  catalogue: Catalogue | null;
}

export interface InputFile {
  name: string;
  content: Uint8Array;
}

export interface ToWorker {
  module: WebAssembly.Module;
  request: Request;
  files: InputFile[];
}

export type FromWorker = { share: number } | { reply: Reply } | { crash: string };

/** A reply that holds nothing but some messages. */
export function replyWith(...messages: Message[]): Reply {
  return {
    messages,
    galleries: [],
    commands: [],
    figures: [],
    summary: "",
    printout: "",
    circuit: null,
    cell: null,
    download: null,
    roles: [],
    parts: [],
    bank: null,
    catalogue: null,
  };
}

export function message(level: Message["level"], text: string): Message {
  return { level, text, field: null, remedies: [] };
}
