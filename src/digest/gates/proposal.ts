import { parseHeader } from "../../adapters/predicates/header.js";
import { scriptFromLibrary } from "../../adapters/predicates/library.js";
import { inPlace, refuse } from "../../system/error.js";
import { oneLine } from "../../system/text/text.js";

// A proposed gate is the plan of an item in review. So the owner reads it wherever they read plans, may edit it, and
// says yes to exactly that text.

/** A script in full, or with `library` the `name=value` lines for a script of the library. */
export interface Part {
  name: string;
  library?: string | undefined;
  text: string;
}

const PART = /^## ([a-z\d][\w-]{0,60})\.sh(?:, from the library's ([\w-]+)|, written by a model)?\s*$/i;

export function formatProposal(explanation: string, parts: Part[]): string {
  const sections = parts.map(({ name, library, text }) => {
    const heading = `## ${name}.sh, ${library ? `from the library's ${library}` : "written by a model"}`;
    return `${heading}\n\n${text.replace(/^(?=.)/gm, "    ")}`.trimEnd();
  });
  return `${[oneLine(explanation, 1000).replace(/^[#\s]+/, ""), ...sections].join("\n\n")}\n`;
}

export function parseProposal(proposal: string): Part[] {
  const [, ...sections] = `\n${proposal.replace(/\r\n/g, "\n")}`.split(/\n(?=## )/);
  return sections.map((section) => {
    const [heading = "", ...lines] = section.split("\n");
    const [, name, library] = PART.exec(heading) ?? [];
    if (!name) refuse("usage", `"${oneLine(heading, 60)}" names no script.`, 'Write it like "## mail.sh".');
    const stray = lines.find((line) => !/^( {4}|\s*$)/.test(line));
    if (stray)
      refuse("usage", `"${oneLine(stray, 60)}" is not part of ${name}.sh.`, "Indent it by four spaces, or delete it.");
    return {
      name,
      library,
      text: lines
        .map((line) => line.slice(4))
        .join("\n")
        .trim(),
    };
  });
}

function scriptOf({ name, library, text }: Part): string {
  // What the owner reads must be all that there is.
  if (/[^\P{C}\n\t]|[\u2028\u2029]/u.test(text)) refuse("usage", `${name}.sh has invisible characters.`);
  if (library) return scriptFromLibrary(library, text.split("\n").filter(Boolean));
  if (!text.startsWith("#!")) refuse("usage", `${name}.sh has no shebang.`, 'Make "#!/bin/sh" its first line.');
  return `${text}\n`;
}

/** The files that these parts stand for, by name. */
export function scriptsOf(parts: Part[]): Map<string, string> {
  const scripts = new Map(parts.map((part) => [`${part.name}.sh`, scriptOf(part)]));
  if (parts.length === 0) refuse("usage", "It holds no script.", 'Each needs a heading such as "## mail.sh".');
  if (scripts.size < parts.length) refuse("usage", "Two of its scripts have one name.", "Rename one.");
  for (const [file, script] of scripts)
    inPlace(`The header of ${file} is wrong.`, "usage", () => parseHeader(script, file));
  return scripts;
}
