import { appendFileSync } from "node:fs";
import { join, relative } from "node:path";
import { StringDecoder } from "node:string_decoder";
import { listFolder } from "../../system/files/files.js";
import { Tail } from "../../system/processes/tail.js";
import { stateFolder, statePath } from "../state/state.js";
import type { Workspace } from "../workspace.js";

const HEAD_BYTES = 2 * 2 ** 20;
const TAIL_BYTES = 2 ** 18;
const LONGEST_LINE = 2 ** 18;

/** An item's transcripts, oldest first and relative to the workspace. The last may still be growing. */
export function transcriptsOf(workspace: Workspace, id: string): string[] {
  const folder = statePath(workspace, "transcripts");
  return listFolder(folder)
    .filter((name) => name.replace(/^[^-]*-/, "") === `${id}.log`)
    .map((name) => relative(workspace.dir, join(folder, name)));
}

/** What a run printed: written as it comes, masked, and with its middle left out if it is very long. */
export class Transcript {
  /** Relative to the workspace. */
  readonly name: string;
  readonly #decoder = new StringDecoder();
  #unfinished = "";
  #written = 0;
  #tail: Tail | undefined;

  constructor(
    private readonly workspace: Workspace,
    subject: string,
  ) {
    const stamp = new Date(workspace.now()).toISOString().replace(/[-:]|Z/g, "");
    this.name = relative(workspace.dir, join(stateFolder(workspace, "transcripts"), `${stamp}-${subject}.log`));
  }

  add(chunk: Buffer): void {
    if (this.#written > HEAD_BYTES) {
      this.#tail ??= new Tail(TAIL_BYTES);
      this.#tail.add(chunk);
      return;
    }
    this.#written += chunk.length;
    // Only whole lines are masked, since a chunk may end in the middle of a secret.
    const text = this.#unfinished + this.#decoder.write(chunk);
    const end = text.lastIndexOf("\n") + 1 || (text.length > LONGEST_LINE ? text.length : 0);
    this.#unfinished = text.slice(end);
    this.#append(text.slice(0, end));
  }

  note(text: string): void {
    this.add(Buffer.from(`${this.#unfinished ? "\n" : ""}${text}\n`));
  }

  close(): void {
    const rest = this.#tail ? `[some output may be left out here]\n${this.#tail.text()}` : this.#unfinished;
    this.#append(rest);
  }

  #append(text: string): void {
    try {
      if (text) appendFileSync(join(this.workspace.dir, this.name), this.workspace.mask(text));
    } catch {
      // Paid work is not abandoned because its transcript found no room.
    }
  }
}
