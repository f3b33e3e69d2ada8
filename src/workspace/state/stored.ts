import { is, maybe, type TypeOf } from "../../system/shape.js";
import {
  alertShape,
  decisionShape,
  dispatchShape,
  findingShape,
  gateChecksShape,
  hostRecordShape,
  idleCacheShape,
  knownKindShape,
  lastDigestShape,
  leaseShape,
  messageShape,
  pendingChangeShape,
  pendingMergeShape,
  pulseMemoryShape,
  schedulerEntryShape,
} from "./shapes.js";
import { REBUILT, stateFile, stateFiles } from "./state-file.js";

const words = is.list(is.string);

/**
 * Every kind of JSON file that heartbeat stores: its path in .heartbeat/, its shape, the one module that writes it, and
 * what follows if it is lost, along with any second copy. A file that does not fit its shape counts as lost: the owner is
 * told, and it is kept as NAME.json.damaged.
 */
export const stored = {
  pulse: stateFile("pulse", pulseMemoryShape, {
    backedUp: true,
    writer: "pulse/collect-findings",
    ifLost: "Findings that still appear are judged once more.",
  }),
  idleCache: stateFile("outlook", idleCacheShape, { writer: "pulse/scan-queue", ifLost: REBUILT }),
  ping: stateFile("ping", is.object({ at: is.number, failures: is.number }), { writer: "pulse/ping", ifLost: REBUILT }),
  spool: stateFiles("spool", findingShape, {
    backedUp: true,
    writer: "workspace/state/spool",
    ifLost: "That finding is not judged.",
  }),
  eventKeys: stateFiles("events", is.string, {
    backedUp: true,
    writer: "workspace/state/event-keys",
    ifLost: "That event can be taken again.",
  }),
  readySince: stateFile("ready-since", is.record(is.number), { writer: "queue/readiness/ageing", ifLost: REBUILT }),
  routines: stateFiles("routines", is.object({ every: is.string, slot: is.number, other: maybe.number }), {
    backedUp: true,
    writer: "queue/readiness/routines",
    ifLost: "The last slot is taken from the file.",
  }),
  gates: stateFiles(
    "gates",
    is.object({
      runs: is.number,
      lastRun: maybe.number,
      keys: words,
      retryAt: maybe.number,
      command: is.string,
      kinds: is.optional(is.list(knownKindShape)),
      /** It found a state that lasts, whose end is news too. */
      firing: maybe.boolean,
    }),
    { writer: "tick/gates/look", ifLost: "What that gate still prints counts as new." },
  ),
  gateChecks: stateFiles("gate-checks", gateChecksShape, {
    writer: "tick/gates/checks",
    ifLost: "That gate's trial, or its wait for the next check, starts again.",
  }),
  decision: stateFile("decision", decisionShape, {
    backedUp: true,
    writer: "tick/tick",
    ifLost: "The tick is asked again.",
  }),
  dispatches: stateFiles("dispatches", dispatchShape, {
    backedUp: true,
    writer: "queue/progress/dispatches",
    ifLost: "The tick is asked again.",
  }),
  leases: stateFiles("leases", leaseShape, {
    backedUp: true,
    writer: "queue/progress/leases",
    ifLost: "That item runs again.",
  }),
  fleet: stateFile(
    "fleet",
    is.object({
      at: maybe.number,
      /** The last try to ask the engine, if that failed. */
      failure: is.optional(is.object({ at: is.number, cause: is.string })),
      workers: is.list(
        is.object({
          name: is.string,
          tags: words,
          state: is.oneOf("idle", "busy", "failing", "lost"),
          seenAt: is.number,
          item: maybe.string,
          problem: maybe.string,
        }),
      ),
      jobs: is.list(is.object({ run: is.string, isTaken: is.boolean, worker: maybe.string })),
    }),
    { writer: "queue/progress/fleet", ifLost: REBUILT },
  ),
  missingWorkers: stateFiles("missing-workers", is.object({ tag: is.nullable(is.string), at: is.number }), {
    writer: "queue/progress/fleet",
    ifLost: "That work is offered to the workers again.",
  }),
  sessions: stateFiles("sessions", is.object({ key: is.string, id: is.string, spent: is.number }), {
    writer: "work/agent/sessions",
    ifLost: "That item's next attempt starts a new conversation.",
  }),
  controlFiles: stateFiles(
    "control-files",
    is.object({
      item: is.string,
      title: is.string,
      head: maybe.string,
      hashes: is.record(is.string),
      watched: words,
      sealed: words,
      changed: words,
      ended: maybe.boolean,
    }),
    {
      writer: "workspace/state/control-files",
      ifLost: "A change that an agent made to heartbeat's own files may go unreported.",
    },
  ),
  keptFiles: stateFiles(
    "kept",
    is.object({
      name: is.string,
      item: is.string,
      at: is.number,
      paths: words,
      count: is.number,
      warnedAt: maybe.number,
    }),
    { writer: "workspace/state/kept-files", ifLost: 'The folder of that name stays for good, and "show" omits it.' },
  ),
  commandInputs: stateFiles("inputs", is.object({ prompt: is.string, sealed: words }), {
    backedUp: true,
    writer: "workspace/state/command-inputs",
    ifLost: "That command gets its evidence as the item shows it.",
  }),
  pendingChange: stateFile("change", pendingChangeShape, {
    backedUp: true,
    writer: "queue/store/pending-change",
    ifLost: "The last change to the queue may be missing from the journal and the messages.",
  }),
  pendingCommit: stateFile(
    "uncommitted",
    is.object({ subjects: words, items: words, paths: words, timedOutAt: maybe.number }),
    {
      backedUp: true,
      writer: "workspace/git/commits",
      ifLost: "The change goes into the next commit.",
    },
  ),
  pause: stateFile("pause", is.object({ since: is.number, until: maybe.number, killed: maybe.boolean }), {
    backedUp: true,
    writer: "workspace/state/pause",
    ifLost: "The pause ends.",
    ifDamaged: { since: 0 },
  }),
  sharedPause: stateFile(
    "shared-pause",
    is.object({ tip: is.string, since: is.number, until: maybe.number, killed: maybe.boolean }),
    { backedUp: true, writer: "workspace/state/pause", ifLost: REBUILT },
  ),
  outages: stateFiles(
    "outages",
    is.object({ note: is.string, until: maybe.number, tries: is.number, at: maybe.number, loggedOut: maybe.boolean }),
    {
      writer: "adapters/runners/outages",
      ifLost: "The runner is tried again.",
    },
  ),
  alerts: stateFiles("episodes", alertShape, { writer: "workspace/alerts/alerts", ifLost: "The owner is told again." }),
  outbox: stateFiles("outbox", messageShape, {
    backedUp: true,
    writer: "workspace/state/outbox",
    ifLost: "That message is not sent.",
  }),
  channels: stateFiles("channels", is.object({ tries: is.number, until: is.number, at: maybe.number }), {
    writer: "adapters/channels/destinations",
    ifLost: "The channel is tried again.",
  }),
  issues: stateFiles("issues", is.object({ label: is.string, updates: is.number }), {
    writer: "queue/progress/issues",
    ifLost: "The issue's label is set again.",
  }),
  issuesAsked: stateFile("issues-asked", is.record(is.number), {
    writer: "queue/progress/withdrawn-issues",
    ifLost: REBUILT,
  }),
  merges: stateFiles("merges", pendingMergeShape, {
    writer: "queue/progress/pending-merges",
    ifLost: "That pull request is left for you to merge.",
  }),
  lastDigest: stateFile("digest", lastDigestShape, {
    backedUp: true,
    writer: "queue/readiness/digest-day",
    ifLost: "The next digest covers the time from now on.",
  }),
  goodSettings: stateFile("good-settings", is.string, {
    writer: "workspace/settings/last-good-settings",
    ifLost: REBUILT,
  }),
  chatOffsets: stateFiles("chat", is.object({ offset: is.number, at: is.number }), {
    writer: "app/chat/listen",
    ifLost: "Commands are collected again, and take effect once.",
  }),
  telegramChats: stateFiles("telegram", is.object({ moved: is.record(is.string), items: is.record(is.string) }), {
    writer: "adapters/channels/telegram/places",
    ifLost: "A reply to an earlier message is queued as new work.",
  }),
  drafts: stateFiles(
    "drafts",
    is.object({ name: is.string, script: is.string, explanation: is.string, routine: maybe.string, cost: is.number }),
    { writer: "app/setup/predicates", ifLost: "The script has to be written again." },
  ),
  serveToken: stateFile("serve-token", is.string, { writer: "app/server/guards", ifLost: "A new token is made." }),
  installed: stateFile("installed", is.object({ scheduler: is.string, entry: schedulerEntryShape }), {
    writer: "adapters/schedulers/install",
    ifLost: '"heartbeat doctor" asks for a new install.',
  }),
};

/** In git, as hosts/NAME.json. A damaged one stops the queue, since it holds spending. */
export const HOST_RECORDS = { folder: "hosts", shape: hostRecordShape, writer: "workspace/state/hosts" };

/** In git too: the fingerprints of the shipped texts that each prompt has had, and the version that gave the latest. */
export const PROMPT_RECORD = {
  file: "prompts/.shipped.json",
  shape: is.record(is.object({ version: is.string, given: words })),
  writer: "workspace/prompt-copies/update",
};

export type Stored<Kind extends keyof typeof stored> = TypeOf<(typeof stored)[Kind]["shape"]>;
