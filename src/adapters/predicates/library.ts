import { readFileSync } from "node:fs";
import { inPlace, refuse } from "../../system/error.js";
import { listFolder } from "../../system/files/files.js";
import { packagePath } from "../../system/installation.js";
import { didYouMean } from "../../system/text/did-you-mean.js";
import { shellQuote } from "../../system/text/text.js";
import { parseHeader } from "./header.js";

export interface LibraryScript {
  name: string;
  about: string;
  /** The variables at its top. One without a value must be given. */
  settings: { name: string; value: string; about: string }[];
  script: string;
}

export function readLibrary(): LibraryScript[] {
  return listFolder(packagePath("library")).map((file) => {
    const script = readFileSync(packagePath("library", file), "utf8");
    const [head = "", variables = ""] = script.split("\n\n");
    const settings = Array.from(
      variables.matchAll(/^(\w+)=(.*?)(?: # (.*))?$/gm),
      ([, name = "", value = "", about = ""]) => ({ name, value, about }),
    );
    return { name: file.replace(/\.sh$/, ""), about: head.split("\n").at(-1)?.slice(2) ?? "", settings, script };
  });
}

/** A file's name, without its ending, from the one that a model gave its script. It is none of the library's. */
export function ownScriptName(given: string): string {
  const slug =
    given
      .replace(/\.sh$/, "")
      .replace(/[^\w-]+/g, "-")
      .replace(/^[_-]+/, "")
      .slice(0, 40) || "watch";
  return readLibrary().some((entry) => entry.name === slug) ? `my-${slug}` : slug;
}

/** The script with `name=value` pairs filled in. A name that is not one of its variables goes to its header. */
export function fillIn(entry: LibraryScript, pairs: string[]): string {
  let { script } = entry;
  const missing = new Set(entry.settings.filter(({ value }) => value === ""));
  for (const pair of pairs) {
    const [, name = "", value = ""] = /^([\w.-]+)=([^\r\n]+)$/.exec(pair) ?? [];
    if (!name) refuse("usage", `"${pair}" is not a setting.`, "Write it like url=https://example.com.");
    const setting = entry.settings.find((each) => each.name === name);
    if (setting) {
      const word = value.startsWith("~/") ? `"$HOME"/${shellQuote(value.slice(2))}` : shellQuote(value);
      script = script.replace(`\n${name}=${setting.value}`, () => `\n${name}=${word}`);
      missing.delete(setting);
    } else {
      const written = `${name}=${/^[\w./~:,@-]+$/.test(value) ? value : JSON.stringify(value)}`;
      inPlace(`Its settings are ${entry.settings.map((each) => each.name).join(", ")}. In the header of`, "usage", () =>
        parseHeader(`# heartbeat: ${written}`, entry.name),
      );
      script = script.replace(
        /^# heartbeat:.*/m,
        (header) =>
          `${header
            .split(" ")
            .filter((each) => !each.startsWith(`${name}=`))
            .join(" ")} ${written}`,
      );
    }
  }
  const [needed] = missing;
  if (!needed) return script;
  refuse(
    "usage",
    `${entry.name} needs ${needed.name}: ${needed.about}.`,
    `Give it: heartbeat predicate add ${entry.name} ${needed.name}=…`,
  );
}

export function scriptFromLibrary(name: string, pairs: string[]): string {
  const library = readLibrary();
  const entry = library.find((each) => each.name === name);
  const names = library.map((each) => each.name);
  return entry ? fillIn(entry, pairs) : refuse("usage", `The library has no "${name}".`, didYouMean(name, names));
}
