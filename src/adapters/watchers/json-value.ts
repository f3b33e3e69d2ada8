import { refuse } from "../../system/error.js";
import { hashOf } from "../../system/hash.js";
import { is } from "../../system/shape.js";
import { count, oneLine } from "../../system/text/text.js";
import { HOUR, MINUTE } from "../../system/time/duration.js";
import { readDocument, textOf } from "./read-document.js";
import { openStateFile } from "./state-file.js";

const NUMBER = /^[+-]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const STEP = /\.?\[(?:"([^"]*)"|'([^']*)'|(-?\d+))\]|\.?"([^"]*)"|\.?([^.[\]]+)/g;

const crossingShape = is.object({
  side: is.oneOf("above", "below"),
  reached: is.number,
  seenAt: is.number,
  isOver: is.boolean,
});

function numberIn(value: unknown): number | undefined {
  if (typeof value === "number") return value;
  const text = typeof value === "string" ? value.trim().replace(/ ?%$/, "") : "";
  return NUMBER.test(text) ? Number(text.replaceAll(",", "")) : undefined;
}

function parseLimit(name: string, typed: string): number | undefined {
  if (typed === "none" || typed === "") return undefined;
  return numberIn(typed) ?? refuse("settings", `${name}=${typed} is not a number.`, "Write it like 1500 or 0.25.");
}

function describe(value: unknown): string {
  if (Array.isArray(value)) return `is a list of ${count(value.length, "entry", "entries")}`;
  if (typeof value === "object" && value) return `has ${oneLine(Object.keys(value).join(", "), 100) || "no keys"}`;
  return `is ${oneLine(JSON.stringify(value), 60)}`;
}

function numberAt(reply: unknown, path: string): number {
  const steps = path.replace(/^\$(?=[.[]|$)/, "").replace(/^\.$/, "");
  if (steps.replace(STEP, "") !== "")
    refuse("settings", `"${path}" is not a path.`, 'Write it like data.rates[0].price or quote["05. price"].');
  let [value, place] = [reply, ""];
  for (const [typed, ...forms] of steps.matchAll(STEP)) {
    const step = forms.find((form) => form !== undefined) ?? "";
    const key = Array.isArray(value) && /^-\d+$/.test(step) ? String(value.length + Number(step)) : step;
    if (typeof value !== "object" || value === null || !Object.hasOwn(value, key))
      refuse("settings", `The reply has no ${path}: ${place || "it"} ${describe(value)}.`, "Check the path.");
    [value, place] = [(value as Record<string, unknown>)[key], place + typed];
  }
  return numberIn(value) ?? refuse("settings", `${path} is not a number: it ${describe(value)}.`, "Check the path.");
}

/** One line for as long as a number in a JSON reply is beyond a limit. */
export async function watchJsonValue(args: string[], state: string, now = Date.now()): Promise<string[]> {
  const [source = "", path = "", typedAbove = "", typedBelow = "", typedMargin = "", header = "none"] = args;
  const [above, below] = [parseLimit("above", typedAbove), parseLimit("below", typedBelow)];
  if (above === undefined && below === undefined)
    refuse("settings", "There is no limit to compare with.", "Set above or below in the script, as in above=100.");
  if (above !== undefined && below !== undefined && below > above)
    refuse("settings", `Every number is above ${above} or below ${below}.`, "Swap the two.");
  const margin = numberIn(typedMargin || "0") ?? -1;
  if (margin < 0 || typedMargin.includes("%"))
    refuse("settings", `margin=${typedMargin} is not an amount.`, "Write it in the value's own unit, like 5 or 0.25.");

  const document = await readDocument(source, {
    state,
    now,
    grace: 40 * MINUTE,
    accept: "application/json",
    header: header === "none" ? undefined : header,
  });
  const text = textOf(document);
  let reply: unknown;
  try {
    reply = JSON.parse(text);
  } catch {
    refuse("host", `${document.name} did not give JSON: "${oneLine(text, 60)}".`, "Check the address.");
  }
  const value = numberAt(reply, path);

  const { known, save } = openStateFile(state, "crossing", hashOf(source, path, above, below), crossingShape);
  const slack = (side: string): number => (known?.side === side && !known.isOver ? margin : 0);
  const isAbove = above !== undefined && value > above - slack("above");
  const isBelow = below !== undefined && value < below + slack("below");
  if (!isAbove && !isBelow) {
    if (known) save({ ...known, isOver: true });
    return [];
  }
  const side = isAbove && !(below !== undefined && value < below) ? "above" : "below";
  // The words stay the same until the value is a fifth further out, so that neither drift nor flapping is news.
  const earlier = known?.side === side && (!known.isOver || now - known.seenAt < HOUR) ? known.reached : value;
  const further = side === "above" ? value - earlier : earlier - value;
  const reached = further > Math.abs(earlier) / 5 ? value : earlier;
  save({ side, reached, seenAt: now, isOver: false });
  return [`${oneLine(path)} is ${side} ${side === "above" ? above : below}\tIt reached ${reached} (${document.name})`];
}
