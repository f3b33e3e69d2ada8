import { printable } from "../../system/text/text.js";

const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

export type Colour = keyof typeof CODES;

/** Foreign text loses its control characters here, so all that is printed should pass through. */
export function paint(colour: Colour | undefined, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  const wanted = colour && text && stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return wanted ? `\x1b[${CODES[colour]}m${printable(text)}\x1b[0m` : printable(text);
}

const guarded = new Set<NodeJS.WriteStream>();

function write(stream: NodeJS.WriteStream, text: string): void {
  // A reader such as "head" may leave early, and running work must not die of that.
  if (!guarded.has(stream)) stream.on("error", () => undefined);
  guarded.add(stream);
  stream.write(text);
}

export function print(...lines: string[]): void {
  if (lines.length > 0) write(process.stdout, `${lines.join("\n")}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

export function warn(...lines: string[]): void {
  for (const line of lines) write(process.stderr, `${paint("yellow", line, process.stderr)}\n`);
}

/** A remark that a script's log should have too. */
export function remark(line: string): void {
  write(process.stderr, `${paint("dim", line, process.stderr)}\n`);
}

/** A remark for a person, which a script's output does without. */
export function hint(line: string): void {
  if (process.stderr.isTTY) remark(line);
}

export const COLOURS: Record<string, Colour> = {
  ready: "cyan",
  running: "cyan",
  waiting: "dim",
  review: "yellow",
  blocked: "yellow",
  work: "yellow",
  done: "green",
  quiet: "green",
  failed: "red",
  broken: "red",
  cancelled: "dim",
};
