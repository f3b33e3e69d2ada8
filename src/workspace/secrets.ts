import { decodeText } from "../system/text/encoding.js";
import { escapeRegExp } from "../system/text/text.js";

type Mask = (text: string) => string;

// Shorter values, such as "true" or a port, are not secrets and would be found all over.
const SHORTEST_SECRET = 6;

/** For each mask: the pattern of its secrets, and for each form of one, `NAME` and the form's number. */
const known = new WeakMap<Mask, { pattern: RegExp; labels: Map<string, string> }>();

/** Gives a function that replaces each of these values with `${NAME}`. */
export function maskerOf(secrets: Record<string, string>): Mask {
  const labels = new Map<string, string>();
  for (const [name, value] of Object.entries(secrets).filter(([, each]) => each.length >= SHORTEST_SECRET)) {
    // Output is masked line by line, and a secret also travels inside JSON and URLs.
    const forms = [...value.split(/\r?\n/), JSON.stringify(value).slice(1, -1), encodeURIComponent(value)];
    for (const [index, form] of forms.entries())
      if (form.length >= SHORTEST_SECRET) labels.set(form, `${name} ${index}`);
  }
  if (labels.size === 0) return (text) => text;
  const longestFirst = [...labels.keys()].sort((a, b) => b.length - a.length);
  const pattern = new RegExp(`(${longestFirst.map(escapeRegExp).join("|")})`, "g");
  const mask: Mask = (text) => text.replace(pattern, (form) => placeholder(labels.get(form)));
  known.set(mask, { pattern, labels });
  return mask;
}

function placeholder(label = ""): string {
  return `\${${label.split(" ", 1)[0]}}`;
}

/**
 * A text without its secrets, from which `unseal` gives it back exactly: text and labels take turns. Filling in each
 * `${NAME}` instead would hand a secret to any stranger who typed that.
 */
export function seal(mask: Mask, text: string): string[] {
  const { pattern, labels } = known.get(mask) ?? {};
  return pattern ? text.split(pattern).map((part, index) => (index % 2 ? (labels?.get(part) ?? "") : part)) : [text];
}

export function unseal(mask: Mask, sealed: string[]): string {
  const forms = new Map(Array.from(known.get(mask)?.labels ?? [], ([form, label]) => [label, form]));
  return sealed.map((part, index) => (index % 2 ? (forms.get(part) ?? placeholder(part)) : part)).join("");
}

/** The variables of a .env file, if there is one. */
export async function secretsIn(dotenv: Buffer | undefined): Promise<Record<string, string>> {
  return dotenv ? (await import("dotenv")).default.parse(decodeText(dotenv, ".env").text) : {};
}
