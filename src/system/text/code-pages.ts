import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import type Iconv from "iconv-lite";
import { packagePath } from "../installation.js";

let library: typeof Iconv | undefined;

/** Its tables are large and decoding cannot await an import, so the build gives it a file of its own. */
export function iconv(): typeof Iconv {
  if (library) return library;
  const bundled = packagePath("dist/iconv-lite.cjs");
  library = createRequire(import.meta.url)(existsSync(bundled) ? bundled : "iconv-lite") as typeof Iconv;
  return library;
}

/** Whether this names an encoding in which the front matter that names it can be read as ASCII. */
export function isCodePage(name: string): boolean {
  const sample = "---\nencoding: +\\~";
  return iconv().encodingExists(name) && iconv().encode(sample, name).toString("latin1") === sample;
}

// What text in another encoding looks like when it is read as Windows-1252, and Western text does not.
let misreadings: RegExp[] | undefined;

function compileMisreadings(): RegExp[] {
  const letter = "[À-ÖØ-öø-ÿŠšŒœŽžŸ]";
  const punctuation = "[‘’“”„«»–—…\u00a0\u00ad´·]";
  const sign = `(?!${punctuation})[¡-¿×÷€‚•™‹›†‡‰]`;
  return [
    "[\ufffdƒˆ˜¤¦¨¬¯¸]",
    `${letter}{4}|(?<![a-zA-Z]|${letter})${letter}{2,3}(?![a-zA-Z]|${letter})`,
    "[a-zà-öø-ÿ][À-ÖØ-ÞŠŒŽŸ]|[à-öø-ÿšœž][A-Z]",
    `(?:[a-zA-Z]|${letter})(?:(?![×°])${sign}|[‘“”„«»])(?:[a-zA-Z]|${letter})`,
    `${letter}(?![®™])${sign}|(?![¿¡])${sign}${letter}|(?![¿¡])${sign}${sign}`,
    "^(?!.*[a-z\\d])(?:[ -~]*[^ -~]){3}",
  ].map((source) => new RegExp(source));
}

/** Whether a word, read as Windows-1252, is one that a Western language could have. */
export function looksWestern(word: string): boolean {
  if (!/[^ -~]/.test(word)) return true;
  misreadings ??= compileMisreadings();
  return !misreadings.some((pattern) => pattern.test(word));
}

export const WORD = /\S+/g;
