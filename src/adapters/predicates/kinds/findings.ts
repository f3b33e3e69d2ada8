import { hashOf } from "../../../system/hash.js";
import { abridge } from "../../../system/text/text.js";
import { seal } from "../../../workspace/secrets.js";
import type { KnownKind } from "../../../workspace/state/shapes.js";
import type { Workspace } from "../../../workspace/workspace.js";
import type { RawFinding } from "../result.js";
import { kindSorter } from "./template.js";

/** What one run printed of one kind. */
export interface PrintedKind {
  template: string;
  count: number;
  /** The highest percentage in its lines. */
  percent: number | undefined;
  /** A hash of its lines. */
  output: string;
}

const MOST_EXAMPLE_LENGTH = 4000;
const PERCENT = /(?<![\w.%])\d{1,3}(?:\.\d+)?(?= ?%(?![\da-f]{2}))/gi;

/** The first line, unless another has a higher percentage. */
function pickExample(lines: string[]): { example: string; percent: number | undefined } {
  let [example = ""] = lines;
  let percent: number | undefined;
  for (const line of lines) {
    for (const value of (line.includes("%") && line.match(PERCENT)?.map(Number)) || []) {
      if (value <= 100 && value > (percent ?? -1)) [example, percent] = [line, value];
    }
  }
  return { example, percent };
}

/** For mutes, which are about what a line says and not how often. */
export function withoutCount(evidence: string): string {
  return evidence.replace(/\n\(\d+ lines of this kind\)$/, "");
}

/** One finding for each kind among the lines: its key, an example and a count. */
export function findingsByKind(
  lines: string[],
  { known, mask, isForCommand }: { known: KnownKind[]; mask: Workspace["mask"]; isForCommand: boolean },
): RawFinding[] {
  const templateOf = kindSorter(known.flatMap(({ template }) => template ?? []));
  const groups = new Map<string, { printed: string[]; masked: string[] }>();
  for (const line of lines) {
    // Templates are stored, so they are made of masked lines.
    const masked = mask(line);
    const template = templateOf(masked);
    const group = groups.get(template) ?? { printed: [], masked: [] };
    group.printed.push(line);
    group.masked.push(masked);
    groups.set(template, group);
  }
  return Array.from(groups, ([template, { printed, masked }]) => {
    const key = hashOf(template);
    const { example, percent } = pickExample(masked);
    const count = masked.length;
    return {
      key,
      evidence: `${key}\t${abridge(example, MOST_EXAMPLE_LENGTH)}${count > 1 ? `\n(${count} lines of this kind)` : ""}`,
      ...(isForCommand && { sealed: seal(mask, printed.join("\n")) }),
      kind: { template, count, percent, output: hashOf(masked.join("\n")) },
    };
  });
}
