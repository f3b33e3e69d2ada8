import { statSync } from "node:fs";
import { basename, join } from "node:path";
import { escapeRegExp } from "../system/text/text.js";
import { DAY, MINUTE, SECOND } from "../system/time/duration.js";
import { gitOf, unlessFailed } from "../workspace/git/git.js";
import type { Entry } from "../workspace/journal/events.js";
import { readJournal } from "../workspace/journal/journal.js";
import { QUEUE_FILE, queueFiles } from "../workspace/queue-file.js";
import type { Finding, Verdict } from "../workspace/state/shapes.js";
import type { Workspace } from "../workspace/workspace.js";

interface Commit {
  hash: string;
  parents: string[];
  time: number;
  subject: string;
  files: string[];
  /** What a log may print of it: the lines of its message, its people and its refs. */
  details: string[];
  isOwn: boolean;
}

const LOOK_BACK = 30 * DAY;
const MOST_COMMITS = 2000;
const OWNERS_EDIT = `Edit ${QUEUE_FILE}`;
const HASH = /\b[\da-f]{7,64}\b/g;

// What git and a script put around a commit. Any other word or number may be the news, so its finding is judged.
const DATES_AND_COUNTS = [
  /\b(mon|tue|wed|thu|fri|sat|sun),? (\w{3} +\d+|\d+ \w{3})( \d{4})? [\d:]+( \d{4})?( [+-]\d{4})?/gi,
  /\b\d{4}-\d\d-\d\d([T ][\d:.]+ ?(Z|[+-]\d\d:?\d\d)?)?/g,
  /\b\d+ (second|minute|hour|day|week)s? ago\b|\b1\d{9}\b/g,
  /\b\d+ (new )?(commit|file|insertion|deletion)s?(\(s\))?|\| +\d+ [+-]*|^\d+\t\d+\t/gm,
];
const FILLER = new Set(
  `a advanced ago an and are at author authordate branch by change changed changes commit commitdate commits committed
  current date detected for found from git has have head in is landed last latest m merge moved new newest now of on
  origin pulse pushed repo repository rev revision sha since the there to tip updated was were workspace`.split(/\s+/),
);

async function readHistory(workspace: Workspace): Promise<Commit[]> {
  const format = "--format=%x01%H%x00%P%x00%ct%x00%ae%x00%s%x00%B%n%an%n%cn%n%ce%n%D%x00";
  const flags = [`--max-count=${MOST_COMMITS}`, "--topo-order", "--name-only", "--no-show-signature"];
  const log = (await unlessFailed(gitOf(workspace)("log", format, ...flags, "HEAD", "--"))) ?? "";
  const queue = queueFiles(workspace).map((file) => basename(file));
  return log
    .split("\x01")
    .slice(1)
    .map((entry) => {
      const [hash = "", parents = "", time, email = "", subject = "", rest = "", listed = ""] = entry.split("\0");
      const files = listed.split("\n").filter(Boolean);
      const isEdit =
        subject === OWNERS_EDIT && files.length > 0 && files.every((file) => queue.includes(basename(file)));
      return {
        hash,
        parents: parents.split(" ").filter(Boolean),
        time: Number(time) * SECOND,
        subject,
        files,
        details: [subject, email, ...rest.split("\n")].map((line) => line.trim()).filter(Boolean),
        isOwn: email === "heartbeat@localhost" || isEdit,
      };
    });
}

/** The commits that a text names: by hash, or else by subject, which stands for the oldest commit that has it. */
function namedIn(text: string, history: Commit[]): Commit[] {
  const hashes = [...new Set(text.match(HASH))];
  const byHash = history.filter(({ hash }) => hashes.some((each) => hash.startsWith(each)));
  const quoted = byHash.flatMap(({ details }) => details).join("\n");
  const bySubject = history.filter(({ subject }) => subject && text.includes(subject) && !quoted.includes(subject));
  return [...byHash, ...new Map(bySubject.map((commit) => [commit.subject, commit])).values()];
}

function saysMore(text: string, named: Commit[], places: string[]): boolean {
  const known = new Set([...places, ...named.flatMap(({ details, files }) => [...details, ...files])]);
  const hashes = named.flatMap(({ hash, parents }) => [hash, ...parents]);
  let rest = text.replace(HASH, (word) => (hashes.some((hash) => hash.startsWith(word)) ? " " : word));
  for (const piece of [...known].sort((a, b) => b.length - a.length))
    rest = rest.replace(new RegExp(`(?<!\\w)${escapeRegExp(piece)}(?!\\w)`, "g"), " ");
  for (const pattern of DATES_AND_COUNTS) rest = rest.replace(pattern, " ");
  return rest.split(/[\s.,:;()[\]<>"'*|/=+→-]+/).some((word) => word !== "" && !FILLER.has(word.toLowerCase()));
}

/** The hashes of these commits and of all beneath them. `history` has children before their parents. */
function ancestry(commits: Commit[], history: Commit[]): Set<string> {
  const reached = new Set(commits.map(({ hash }) => hash));
  for (const { hash, parents } of history) if (reached.has(hash)) for (const parent of parents) reached.add(parent);
  return reached;
}

/** The commit that brought the script, if it was made at once. The script cannot have watched what is older. */
function startOf(workspace: Workspace, predicate: string, history: Commit[]): Commit[] {
  const path = `predicates/${predicate}`;
  const written = statSync(join(workspace.dir, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const first = history.findLast(({ files }) => files.some((file) => `/${file}`.endsWith(`/${path}`)));
  return first && first.time <= written + MINUTE ? [first] : [];
}

/** Verdicts for the findings that tell of nothing but heartbeat's own commits. */
export async function ownCommitVerdicts(workspace: Workspace, findings: Finding[]): Promise<Map<Finding, Verdict>> {
  const verdicts = new Map<Finding, Verdict>();
  if (findings.length === 0) return verdicts;
  const since = workspace.now() - LOOK_BACK;
  const lately = readJournal(workspace, { since: workspace.now() - 2 * DAY, types: ["commit"] });
  const subjects = [...new Set([OWNERS_EDIT, ...lately.map(({ text }) => text).filter(Boolean)])];
  const candidates = findings.filter(
    ({ evidence }) => evidence.match(HASH) || subjects.some((subject) => evidence.includes(subject)),
  );
  if (candidates.length === 0) return verdicts;

  const history = await readHistory(workspace);
  const branches = history[0]?.details.flatMap((line) => /^HEAD -> ([^,]+)/.exec(line)?.[1] ?? []) ?? [];
  const places = [workspace.dir, basename(workspace.dir), ...branches];
  const names = new Map<string, Commit[]>();
  const commitsIn = ({ evidence }: { evidence: string }): Commit[] =>
    names.get(evidence) ?? names.set(evidence, namedIn(evidence, history)).get(evidence) ?? [];
  let journalled: Entry<"finding">[] | undefined;

  for (const finding of candidates) {
    const named = commitsIn(finding);
    if (!named.some(({ isOwn }) => isOwn) || saysMore(finding.evidence, named, places)) continue;
    journalled ??= readJournal(workspace, { since, types: ["finding"] });
    const others = [...journalled, ...findings].filter(({ predicate }) => predicate === finding.predicate);
    const earlier = [
      ...startOf(workspace, finding.predicate, history),
      ...others.filter(({ at }) => at < finding.at).flatMap(commitsIn),
    ];
    const told = ancestry(earlier, history);
    if (named.some(({ hash, isOwn }) => !isOwn && !told.has(hash))) continue;
    // A script that prints only the new HEAD tells of everything beneath it, unless another of its findings does.
    const beside = others.filter(({ at }) => at === finding.at).flatMap(commitsIn);
    const covered = ancestry([...earlier, ...beside.filter(({ isOwn }) => !isOwn)], history);
    const untold = [...ancestry(named, history)].filter((hash) => !covered.has(hash));
    const own = new Set(history.flatMap(({ hash, isOwn }) => (isOwn ? hash : [])));
    if (untold.every((hash) => own.has(hash)))
      verdicts.set(finding, { verdict: "ignore", by: "rule", reason: "It tells only of heartbeat's own commits." });
  }
  return verdicts;
}
