import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as heartbeat from "../../src/index.ts";
import { setAsideDamaged } from "../../src/workspace/state/state-file.ts";
import { DEFAULT_SCRIPTS, done, readTail } from "../support/model.ts";
import { folder, queueFile, scratch } from "../support/space.ts";
import { FAST_FOLDER } from "./launcher.ts";
import { currentLife, ids, live, mayAct } from "./lives.ts";
import { randomFrom } from "./random.ts";

// A workspace and all that is around it: the clock, what the predicates watch, the model and the channel. It keeps a
// record of what went in and what came out, and leaves the judging to the oracle.

export const START = Date.parse("2027-01-04T09:00Z");
export const BUDGET = 5;
/** By how much a dear call crosses its cap. */
const OVERSHOOT = 0.1;

const TOKEN = /\bT[a-z]{4}\b|答[〇一二三四五六七八九]+。/g;
export const tokensIn = (text = "") => [...new Set(text.match(TOKEN))];

/** A command that leaves a line for each of its runs. */
export const NOTE_RUN = 'echo "$HEARTBEAT_ITEM" >> ../ran';
const RUN = "run='echo $HEARTBEAT_ITEM >> ../ran'";

const SHOW = (name) =>
  `[ -s ../${name} ] || exit 0\nwhile IFS= read -r line; do echo "$line"; done < ../${name}\nexit 1`;

// They keep to the shell's builtins where they can, since starting programs is most of a run's cost.
const predicatesFor = ({ keyedDisk }) => ({
  "cursor.sh": `# heartbeat: findings=lines timeout=5m ${RUN}
seen=0 lines=0 code=0
[ -s "$HEARTBEAT_STATE/cursor" ] && read -r seen < "$HEARTBEAT_STATE/cursor"
while IFS= read -r line; do
  lines=$((lines + 1))
  [ "$lines" -gt "$seen" ] && echo "$line" && code=1
done < ../cursor
echo "$lines" > "$HEARTBEAT_STATE/cursor"
exit $code`,
  "since.sh": `# heartbeat: findings=lines timeout=5m ${RUN}
code=0
while read -r time line; do
  [ "$time" \\> "$HEARTBEAT_LAST_PULSE" ] && echo "$line" && code=1
done < ../since
exit $code`,
  "disk.sh": `# heartbeat: timeout=5m run='test ! -s ../disk'${keyedDisk ? " findings=lines" : ""}\n${SHOW("disk")}`,
  "flap.sh": `# heartbeat: timeout=5m ${RUN}\n${SHOW("flap")}`,
  "siren.sh": `# heartbeat: findings=lines timeout=5m route=notify priority=p0\n${SHOW("siren")}`,
});

export const FLOOD_PREDICATE = `# heartbeat: findings=lines timeout=5m\ncat ../flood\nexit 1`;

const SETTINGS = `runner: claude
timezone: UTC
schedule: 0 */4 * * *
budget: { day: ${BUDGET} }
notify: { type: file, path: unused }
sources: { hook: { autonomy: auto, run: '${NOTE_RUN}' } }`;

const ROUTINES = `- Back up
  - id: backup
  - every: daily at 3am
  - run: ${NOTE_RUN}
- Brief me
  - id: brief
  - every: 0 7 * * 1,4`;

/** What the model says when it works. A finding's verdict was chosen when it was put in. */
function answer(world, tier, data) {
  if (tier === "triage") {
    const verdicts = data.findings.map(({ finding, from, evidence }) => {
      const planned = from === "disk.sh" ? world.diskVerdict : world.inputs.get(tokensIn(evidence)[0])?.verdict;
      const verdict = planned === "notify" ? { verdict: "handle", action: planned } : { verdict: planned ?? "ignore" };
      return { finding, ...verdict, reason: "Scripted.", title: `Look at ${from}` };
    });
    return { verdicts };
  }
  if (tier !== "work") return DEFAULT_SCRIPTS[tier]({ data });
  const number = world.answers.length;
  const token =
    number % 2 ? world.newToken() : `答${[...`${number}`].map((n) => "〇一二三四五六七八九"[n]).join("")}。`;
  world.answers.push({ token, item: data.item, life: currentLife().record });
  return done(token);
}

async function callModel(world, call) {
  mayAct("a model call");
  const { data, tier } = readTail([call.tail]);
  const { model, dear } = world.faults;
  const isDown = model === "limited" || model === "logged-out";
  const cost = isDown ? 0 : dear ? call.cap + OVERSHOOT : Math.min(0.01, call.cap);
  world.calls.push({ at: world.now(), tier, cost, paused: world.paused });
  if (isDown) return { state: model, cause: "Scripted outage", cost };
  if (model === "garbled") return { state: "answered", data: { verdicts: [{ finding: 0 }] }, cost };
  if (model === "failing") return { state: "failed", cause: "Scripted failure", cost };
  return { state: "answered", data: answer(world, tier, data), cost };
}

function send(world, message) {
  mayAct("a message");
  if (world.faults.channel) {
    world.channelFailedAt = world.time;
    throw new Error("The channel is down.");
  }
  world.messages.push({ ...message, life: currentLife().record });
}

/** A new process knows nothing of the damage that an earlier one came across. Dead, this one moves no file. */
function forgetDamage(workspace) {
  const forget = () => {
    currentLife().died = "its start";
    for (;;) {
      try {
        return setAsideDamaged(workspace);
      } catch (error) {
        // That was one file, and there may be more.
        if (!error.message.includes("died")) throw error;
      }
    }
  };
  return live(forget);
}

/** Copies what is new in the journal into the world's record, which no damage reaches. */
function copyJournal(world) {
  const dir = world.space.path(".heartbeat/journal");
  const before = world.journalSizes;
  world.journalSizes = {};
  for (const name of existsSync(dir) ? readdirSync(dir) : []) {
    const { size } = statSync(join(dir, name));
    world.journalSizes[name] = size;
    if (size <= before[name]) continue;
    const added = readFileSync(join(dir, name)).subarray(before[name]).toString();
    for (const line of added.split("\n").filter(Boolean)) {
      const { v: _, at, ...entry } = JSON.parse(line);
      world.entries.push({ ...entry, at: Date.parse(at), number: world.entries.length, isAhead: world.ahead > 0 });
      if (entry.predicate !== "flood.sh" && !/^(pulse|commit|cost)$/.test(entry.type))
        world.tell(`    ${JSON.stringify(entry).slice(0, 400)}`);
    }
  }
}

export async function createWorld(seed) {
  const { root, env } = scratch(FAST_FOLDER);
  const space = folder(join(root, "space"), env);
  const random = randomFrom(seed);
  let tokens = 0;
  ids.made = 0;

  const world = {
    ...{ random, space, time: START, ahead: 0, paused: false, faults: {}, crashes: [], crashRate: 0 },
    keyedDisk: random.chance(0.25),
    diskVerdict: random.pick(["ignore", "escalate", "escalate"]),
    /** What was put in, by token. */
    inputs: new Map(),
    journalSizes: {},
    ...{ answers: [], calls: [], messages: [], runs: [], entries: [], damage: [], errors: [], story: [] },

    /** The host's clock. `time` is the true one. */
    now: () => world.time + world.ahead,
    tell: (text) => world.story.push(`${new Date(world.now()).toISOString().slice(0, 19)} ${text}`),
    newToken: () =>
      `T${[...(tokens++).toString(26).padStart(4, "0")].map((n) => String.fromCharCode(97 + Number.parseInt(n, 26))).join("")}`,
    put(kind, more = {}) {
      const input = { token: world.newToken(), kind, at: world.time, ...more };
      world.inputs.set(input.token, input);
      if (kind !== "flood") world.tell(`put in: ${kind} ${input.token} ${JSON.stringify(more)}`);
      return input;
    },
    show: (name, text) => writeFileSync(join(root, name), text),
    append: (name, text) => appendFileSync(join(root, name), text),
    remove: () => rmSync(root, { recursive: true, force: true }),

    open: (options = {}) =>
      heartbeat.openWorkspace(space.dir, {
        env,
        now: world.now,
        model: (call) => callModel(world, call),
        channel: (message) => send(world, message),
        ...options,
      }),

    /** Runs `act` as a process of its own, which may crash within its first `reach` writes. */
    async process(name, act, reach) {
      world.time += 1000;
      world.tell(name);
      copyJournal(world);
      await forgetDamage(await world.open());
      const record = { paused: world.paused };
      const diesAt = random.chance(world.crashRate) ? random.between(1, reach) : 0;
      const life = await live(async () => {
        currentLife().record = record;
        return act(await world.open());
      }, diesAt);
      copyJournal(world);
      world.time += 1000;
      record.crashed = life.died !== undefined;
      if (life.died) world.tell(`  CRASH before ${life.died.replaceAll(`${space.dir}/`, "")}`);
      if (life.error) world.errors.push(`${name}: ${life.error.stack}`);
      if (life.died) world.crashes.push(world.now() - 1000);
      const ran = readFileSync(join(root, "ran"), "utf8").split("\n").slice(world.runs.length, -1);
      world.runs.push(...ran.map((item) => ({ item, life: record })));
      return { ...life, ok: !life.died && !life.error };
    },

    /** The same for a person or a sender, who sees a crash and tries again. */
    async insist(name, act, reach) {
      while ((await world.process(name, act, reach)).died);
    },
  };

  for (const name of ["cursor", "since", "ran"]) world.show(name, "");
  await heartbeat.initWorkspace(space.dir, { env, now: world.now });
  rmSync(space.path("predicates"), { recursive: true });
  space.write("HEARTBEAT.md", queueFile({ settings: SETTINGS, routines: ROUTINES }));
  for (const [name, body] of Object.entries(predicatesFor(world))) space.script(`predicates/${name}`, body);
  space.write("predicates/MUTES.md", "- cursor.sh: `*chatter*` until 2099-01-01\n");
  space.git("config", "maintenance.auto", "false");
  space.commit();
  return world;
}
