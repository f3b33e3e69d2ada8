import { is, maybe, type TypeOf } from "../../system/shape.js";
import { AUTONOMIES, PRIORITIES, ROUTES } from "../terms.js";

// The larger shapes of stored state. Times are milliseconds since 1970, and money is in dollars.

const priority = is.optional(is.oneOf(...PRIORITIES));

/** What the owner said should become of a predicate's findings, or a source's events. */
export type Policy = TypeOf<typeof policy>;
const policy = is.object({
  route: is.oneOf(...ROUTES),
  agent: maybe.string,
  priority,
  repo: maybe.string,
  autonomy: is.optional(is.oneOf(...AUTONOMIES)),
  run: maybe.string,
  /** Where the predicate runs and its items stay. `here` is every host, each for itself. */
  host: maybe.string,
  /** Each finding is an issue, in the fields that github-queue.sh prints, and is kept in step with its item. */
  tracker: is.optional(is.oneOf("github")),
  actions: is.optional(is.record(is.string)),
  /** The channels for its messages and its items' results, or `digest`. */
  notify: maybe.string,
});

export type Verdict = TypeOf<typeof verdict>;
const why = { reason: is.string, by: is.string };
const verdict = is.either(
  is.object({ verdict: is.oneOf("ignore"), ...why }),
  is.object({ verdict: is.oneOf("handle"), ...why, action: is.string, item: maybe.string }),
  is.object({
    verdict: is.oneOf("escalate"),
    ...why,
    title: is.string,
    prompt: maybe.string,
    agent: maybe.string,
    priority,
  }),
);

export type Finding = TypeOf<typeof findingShape>;
export type Judged = Finding & { verdict: Verdict };
export const findingShape = is.object({
  /** The same each time a crash makes the pulse raise it again. */
  id: is.string,
  predicate: is.string,
  source: is.string,
  evidence: is.string,
  policy,
  at: is.number,
  /** Its place among the findings of one pulse. */
  position: is.number,
  /** This host has no memory of the predicate, so a finished item may already stand for the finding. */
  unremembered: maybe.boolean,
  /** It differs markedly from what was judged before, so an open item with its source does not cover it. */
  changed: maybe.boolean,
  /** For a command: the evidence as it was printed, where masking or shortening has altered it. See `seal`. */
  sealed: is.optional(is.list(is.string)),
  /** It tells of a state, such as a site that is down, which is over once the predicate is quiet. */
  lasting: maybe.boolean,
  tries: maybe.number,
  notBefore: maybe.number,
  /** Kept here before it is applied, so that a crash does not pay for it twice. */
  verdict: is.optional(verdict),
});

/** What is known of one source of findings: a whole output, or one key. */
export type Seen = TypeOf<typeof seen>;
const seen = is.object({
  key: maybe.string,
  /** Hashes of what was judged last, and of what was printed last. */
  output: is.string,
  last: maybe.string,
  judgedAt: is.number,
  /** How often in a row changed output has been judged, and how often markedly changed output. */
  judgements: is.number,
  marked: maybe.number,
  /** For the form of each line that was judged: the lowest and highest value of each of its numbers. */
  ranges: is.optional(is.record(is.list(is.list(is.number)))),
  /** Markedly changed lines that wait for the next judgement. */
  held: maybe.string,
  /** It is not printed now, and is remembered for its open item, or in case it flaps. */
  gone: maybe.boolean,
  goneAt: maybe.number,
  /** Hashes of the wordings that were judged in this episode. */
  gists: is.optional(is.list(is.string)),
});

export type PredicateMemory = TypeOf<typeof predicateMemoryShape>;
/** A kind of line that has been judged. */
export const knownKindShape = is.object({
  key: is.string,
  /** Left out if it is long. */
  template: maybe.string,
  seenAt: is.number,
  /** A hash of the lines that were last printed. */
  output: is.string,
  /** The percentage that was judged. */
  percent: maybe.number,
  /** How many lines are usual. For an hour, that is known once one has passed. */
  perRun: is.number,
  perHour: maybe.number,
  /** The hour that is being counted, and its lines so far. */
  hourAt: is.number,
  inHour: is.number,
});
export type KnownKind = TypeOf<typeof knownKindShape>;

const predicateMemoryShape = is.object({
  state: is.oneOf("quiet", "work", "broken"),
  cause: maybe.string,
  since: is.number,
  /** The last pulse at which it ran and was not broken. */
  lastRun: maybe.number,
  stamp: is.string,
  nextRun: maybe.number,
  /** How many of its runs have counted. */
  runs: maybe.number,
  /** The run before the last long gap, which is the last true one if that gap was the clock's fault. */
  runBeforeGap: maybe.number,
  /** Where the whole output is one finding. */
  firing: is.optional(seen),
  /** Hashes of the keys that have been raised and still appear. */
  keys: is.optional(is.list(is.string)),
  /** By the same hashes, for lines that are more than their key. */
  lines: is.optional(is.record(seen)),
  kinds: is.optional(is.list(knownKindShape)),
});

/** One write of this makes a pulse count: what its predicates found, and that they need not find it again. */
export const pulseMemoryShape = is.object({
  lastPulse: maybe.number,
  predicates: is.record(predicateMemoryShape),
  /** Findings that are not in the spool yet. */
  backlog: is.optional(is.list(findingShape)),
});

/** What the last scan of HEARTBEAT.md found. While it is fresh, a pulse loads no parser at all. */
export type IdleCache = TypeOf<typeof idleCacheShape>;
export const idleCacheShape = is.object({
  stamp: is.string,
  lookedAt: is.number,
  lookAgainAt: is.number,
  zone: is.string,
  /** What else each pulse has to poll. */
  asks: is.object({ chat: maybe.boolean, remote: maybe.string, reminderAt: maybe.number }),
  /** Masked, so that no secret is kept here. */
  ping: maybe.string,
  /** The sources of the open items. */
  openSources: is.list(is.string),
});

/** How far an item has come that takes more than one run: a plan, the work, its check, its review. */
export type Step = TypeOf<typeof step>;
const step = is.object({
  next: is.oneOf("work", "check", "review"),
  /** A hash of the task and the plan that were agreed. A change to either asks for a new yes. */
  plan: maybe.string,
  confidence: maybe.number,
  commit: maybe.string,
  /** With sync, the host that has the commit. */
  host: maybe.string,
  /** A hash of the task as it was when a question was asked, so that an edit counts as the answer. */
  asked: maybe.string,
});

/** One run of one item. */
export type Job = TypeOf<typeof jobShape>;
const jobShape = is.object({
  /** Tells this run from every other, so that a late result is known for what it is. */
  run: is.string,
  id: is.string,
  title: is.string,
  attempt: is.number,
  step: is.oneOf("run", "plan", "work", "check", "review"),
  /** The item's agent, whose profile also says how its work is delivered. */
  agent: maybe.string,
  brief: maybe.string,
  confirm: maybe.boolean,
  /** What the run counts for if it dies unreported. */
  reserved: maybe.number,
  call: maybe.string,
  repo: is.nullable(maybe.string),
  /** The longest that it can take, by its timeouts. */
  longest: maybe.number,
});

export type Memories = TypeOf<typeof memories>;
const notes = is.nullable(is.optional(is.list(is.string)));
const memories = is.object({ facts: notes, lessons: notes, handover: is.nullable(maybe.string) });

/** A pull request that `autoMerge` has yet to merge. */
export type PendingMerge = TypeOf<typeof pendingMergeShape>;
export const pendingMergeShape = is.object({
  item: is.string,
  url: is.string,
  /** The one commit that may be merged. */
  commit: is.string,
  since: is.number,
  askedAt: maybe.number,
  /** What the item's result says of it. */
  line: is.string,
  /** GitHub has taken it, for auto-merge or for the merge queue. */
  handedOver: maybe.boolean,
});

export type Outcome = TypeOf<typeof outcomeShape>;
const report = { summary: is.string, cost: maybe.number, transcript: maybe.string, memories: is.optional(memories) };
const outcomeShape = is.either(
  is.object({
    state: is.oneOf("done"),
    ...report,
    commit: maybe.string,
    announce: maybe.boolean,
    pending: is.optional(pendingMergeShape),
    nothingToReport: maybe.boolean,
  }),
  // A step went well. With `needsYes`, the next one waits for the owner.
  is.object({ state: is.oneOf("advanced"), ...report, step, needsYes: is.boolean, plan: maybe.string }),
  is.object({ state: is.oneOf("blocked"), ...report, step: is.optional(step) }),
  // Rejected: the check or the reviewer said no. Interrupted: nobody's fault, so no attempt. Lost: its process died.
  is.object({ state: is.oneOf("rejected", "failed", "interrupted", "lost"), ...report }),
);

/** A claim on an item. It is renewed by touching its file, which works on a full disk too. */
export type Lease = TypeOf<typeof leaseShape>;
export const leaseShape = is.object({
  job: jobShape,
  holder: is.object({ pid: is.number, started: is.string }),
  since: is.number,
  /** Kept here until it is in HEARTBEAT.md, so that finished work outlasts a crash or a broken file. */
  outcome: is.optional(outcomeShape),
});

/** An item as the tick's model saw it. */
export type OfferedItem = TypeOf<typeof offeredItem>;
const text = is.nullable(is.string);
const offeredItem = is.object({
  id: is.string,
  title: is.string,
  prompt: is.string,
  run: text,
  verify: text,
  repo: text,
  host: text,
  status: is.anything,
});

export type Decision = TypeOf<typeof decisionShape>;
export const decisionShape = is.object({
  offered: is.list(offeredItem),
  by: is.string,
  answer: is.either(
    is.object({ state: is.oneOf("answered"), data: is.list(is.anything) }),
    is.object({ state: is.oneOf("failed", "interrupted"), cause: is.string }),
  ),
});

/** What the tick decided about an item. */
export type Dispatch = TypeOf<typeof dispatchShape>;
export const dispatchShape = is.object({
  fingerprint: is.string,
  /** Unset while the item has only been put off. */
  agent: maybe.string,
  brief: maybe.string,
  /** Sorts the items of one priority in the order that the tick gave them. */
  rank: maybe.number,
  putOff: maybe.number,
});

/** A `trouble` makes the workspace unhealthy while it lasts; a `message` is from a finding, for the owner. */
export type NoticeKind = (typeof NOTICE_KINDS)[number];
const NOTICE_KINDS = ["trouble", "alert", "message"] as const;

const addressing = {
  /** Goes out also outside active hours. */
  urgent: maybe.boolean,
  /** The channel that the notice is about. */
  about: maybe.string,
  /** The names of the channels that it is for. Without any it goes to the default ones. */
  to: is.optional(is.list(is.string)),
};

/** One episode of something that the owner has been told of. */
export type Alert = TypeOf<typeof alertShape>;
export const alertShape = is.object({
  key: is.string,
  text: is.string,
  kind: is.oneOf(...NOTICE_KINDS),
  since: is.number,
  ...addressing,
  /** It is repeated for as long as it lasts. */
  needsOwner: maybe.boolean,
  toldAt: maybe.number,
  repeats: maybe.number,
  /** Hashes of the wordings that the owner has been sent. */
  gists: is.optional(is.list(is.string)),
  snoozedUntil: maybe.number,
  /** It has not been seen since. It counts as resolved once that has held for a while. */
  clearedAt: maybe.number,
  resolved: maybe.boolean,
  /** How often it came back before it was resolved, and how often soon after. */
  flaps: maybe.number,
  relapses: maybe.number,
});

export type IssueUpdate = TypeOf<typeof issueUpdate>;
const closes = is.optional(is.oneOf("completed", "not_planned"));
const issueUpdate = is.object({ url: is.string, item: is.string, label: is.string, closes });

/** A notice or a digest on its way out. */
export type Message = TypeOf<typeof messageShape>;
export const messageShape = is.object({
  id: is.string,
  kind: is.oneOf(...NOTICE_KINDS, "digest"),
  text: is.string,
  at: is.number,
  ...addressing,
  /** The item that it is about, which a reply to it goes on with. */
  item: maybe.string,
  /** That item's source. Work that was asked for in a chat is answered there. */
  source: maybe.string,
  /** The text is an agent's, below its first line, and may be shown as Markdown. */
  markdown: maybe.boolean,
  /** The ids of the alerts that it tells of. Such messages are sent as one when they wait together. */
  alerts: is.optional(is.list(is.string)),
  /** The messages that were joined into this one. */
  covers: is.optional(is.list(is.string)),
  /** Chat commands by their label, for a channel that can offer buttons. */
  buttons: is.optional(is.record(is.string)),
  /** The one channel that it is for. */
  only: maybe.string,
  issue: is.optional(issueUpdate),
  /** How many of its parts each channel has taken. */
  sent: is.optional(is.record(is.either(is.number, is.oneOf("all")))),
});

/** What must follow a change to HEARTBEAT.md. It is stored first, and the hashes and the Log line show if it was made. */
export const pendingChangeShape = is.object({
  at: is.number,
  before: is.string,
  after: is.string,
  logLine: is.string,
  events: is.list(is.object({ type: is.string })),
  messages: is.list(messageShape),
});

/** What a scheduler is to run for one workspace. `times` has the values that each field allows, or none for all. */
export type SchedulerEntry = TypeOf<typeof schedulerEntryShape>;
const values = is.optional(is.list(is.number));
export const schedulerEntryShape = is.object({
  dir: is.string,
  command: is.list(is.string),
  env: is.record(is.string),
  times: is.object({ minute: values, hour: values, day: values, month: values, weekday: values }),
  zone: is.string,
});

/** The local date of the last daily digest, and the moment up to which the owner has been told. */
export type LastDigest = TypeOf<typeof lastDigestShape>;
const digestTime = { day: is.string, until: is.number };
/** In case the clock was wrong for this one, `other` is the one before, and `beforeGap` the one before the last long gap. */
export const lastDigestShape = is.object({
  ...digestTime,
  other: is.optional(is.object(digestTime)),
  beforeGap: is.optional(is.object(digestTime)),
});

/** What the other hosts must know of one host. */
export type HostRecord = TypeOf<typeof hostRecordShape>;
export const hostRecordShape = is.object({
  /** Its model calls of the last weeks, by id. */
  calls: is.record(is.object({ at: is.number, cost: is.number, running: maybe.boolean })),
  /** The last slot that it queued, by routine. */
  slots: is.record(is.number),
  digest: is.optional(lastDigestShape),
  /** Tells this clone from another machine's that goes by the same name. */
  machine: maybe.string,
});

/** How a gate has fared against its routine's agent, since its trial began. */
export const gateChecksShape = is.object({
  /** The fingerprints of the routine and of the gate that the counts are for. */
  routine: is.string,
  gate: is.string,
  isOnTrial: is.boolean,
  since: is.number,
  lastCheck: is.number,
  quiet: is.number,
  caught: is.number,
  needless: is.number,
  /** The run whose answer is still to be compared with the gate's. */
  pending: is.optional(is.object({ item: is.string, slot: is.number, fired: is.boolean })),
});
