import { existsSync, readdirSync } from "node:fs";
import { whyOf } from "../../src/app/reports/why.ts";
import * as heartbeat from "../../src/index.ts";
import { DAY, HOUR, MINUTE } from "../support/space.ts";
import { BUDGET, START, tokensIn } from "./world.ts";

// The law: whatever enters ends in exactly one fate, which `why` shows and the digests count. Nothing is doubled,
// overspent or left stuck. What cannot be promised is said where it is excused, and nothing else is.

const SOURCES = ["cursor.sh", "since.sh", "disk.sh", "flap.sh", "siren.sh", "flood.sh", "event/hook"];

const dayOf = (time) => new Date(time).toISOString().slice(0, 10);
const distinct = (list, keyOf) => [...new Map(list.map((each) => [keyOf(each), each])).values()];
const ofType = (world, type) => world.entries.filter((entry) => entry.type === type);
const isWarning = ({ kind }) => kind === "trouble" || kind === "alert";
const marksOf = ({ predicate, evidence = "" }) =>
  predicate === "disk.sh" ? (evidence.match(/[\d.]+%/g) ?? []) : tokensIn(evidence);

/** Gives a function that looks up the members of `list` by any of their keys. */
function indexBy(list, keysOf) {
  const index = new Map();
  for (const each of list) {
    for (const key of [keysOf(each)].flat()) (index.get(key) ?? index.set(key, []).get(key)).push(each);
  }
  return (key) => index.get(key) ?? [];
}

/** Work and messages are at-least-once across a crash: only what a dying process did may be done again. */
const isDoubled = (times) => times.slice(0, -1).some(({ life }) => !life.crashed);

/** The journal is the record, so what was in a destroyed part of it can no longer be shown or counted. */
function wasErased(world, entry) {
  const paths = [".heartbeat", `.heartbeat/journal/${dayOf(entry.at)}.jsonl`];
  return world.damage.some(({ path, entries }) => paths.includes(path) && entry.number < entries);
}

function checkFindings(world, fail) {
  const findingsOf = indexBy(ofType(world, "finding"), marksOf);
  const foldsOf = indexBy(ofType(world, "folded"), marksOf);
  const verdictsOf = indexBy(ofType(world, "verdict"), ({ finding }) => finding);
  const messagesOf = indexBy(
    world.messages.filter(({ kind }) => kind === "message"),
    // An alert's repeats and its end quote it.
    ({ text }) => tokensIn(text.replace(/^(Still so|Back again|Resolved after).*(\n.+)*/gm, "")),
  );
  for (const input of world.inputs.values()) {
    const { token, kind } = input;
    if (kind === "line") continue;
    const findings = distinct(findingsOf(token), ({ finding }) => finding);
    const isPassing = kind === "disk" || kind === "flap";
    if (findings.length === 0) {
      // Output that came and went while only crashed pulses ran was never in heartbeat's hands.
      if (foldsOf(token).length === 0 && (input.seen || !isPassing)) fail("lost", `${kind} ${token} has no fate`);
      continue;
    }
    // A whole output that stands is judged anew each day.
    // After a clock that ran ahead, a script is given the last true time, and so reads that stretch again.
    const wasMisdated = kind === "since" && findings.some(({ at }, index) => at - findings[index + 1]?.at > 24 * HOUR);
    const mayRepeat = isPassing || wasMisdated || isReadAgain(world, input);
    if (findings.length > 1 && !mayRepeat) fail("doubled", `${kind} ${token} was found ${findings.length} times`);

    const verdicts = findings.flatMap(({ finding }) => {
      const own = distinct(verdictsOf(finding), ({ verdict, action, item }) => `${verdict} ${action} ${item}`);
      if (own.length !== 1) fail(own.length ? "doubled" : "lost", `${kind} ${token} has ${own.length} verdicts`);
      return own;
    });
    if (input.muted && verdicts.some(({ by }) => by !== "mute")) fail("mute", `${token} got past its mute`);
    if (input.worse && verdicts.every(({ action }) => action === "duplicate"))
      fail("worsening", `${token} was taken for a duplicate, and never judged`);
    const notices = verdicts.filter(({ action }) => action === "notify").length;
    // It may come again if the process that queued it, or the one that sent it, died.
    const sent = messagesOf(token);
    if (notices > 0 && sent.length === 0) fail("lost", `the message about ${kind} ${token} never arrived`);
    // A clock that stays ahead for two digests makes the keys of events look old, so one that is sent again is taken again.
    const isForgotten = kind === "event" && ofType(world, "digest").filter(({ isAhead }) => isAhead).length > 1;
    if (
      !isForgotten &&
      sent.slice(0, -1).filter(({ life, at }) => !life.crashed && !world.crashes.includes(at)).length >=
        Math.max(1, notices)
    )
      fail("doubled", `the message about ${kind} ${token} arrived ${sent.length} times`);
  }
}

/** What a predicate does once its own cursor is destroyed is up to it. This one starts over, so nothing may be lost. */
function isReadAgain(world, input) {
  const hitsCursor = ({ path, at }) => /^\.heartbeat$|predicates\/cursor\.sh/.test(path) && at >= input.at;
  return input?.kind === "cursor" && world.damage.some(hitsCursor);
}

/** The items in the file and in the archive, read without heartbeat's parser. */
function storedItems({ space }) {
  const archives = existsSync(space.path("archive")) ? readdirSync(space.path("archive")) : [];
  const text = [space.read(), ...archives.map((name) => space.read(`archive/${name}`))].join("\n");
  return Array.from(text.matchAll(/^- (?!\d{4}-)(.*)\n((?: .*\n|\n(?= ))*)/gm), ([, title, body]) => {
    const field = (name) => new RegExp(`^  - ${name}: (.*)`, "m").exec(body)?.[1];
    return { title, id: field("id"), source: field("source"), run: field("run"), isRoutine: Boolean(field("every")) };
  }).filter(({ isRoutine }) => !isRoutine);
}

function checkItems(world, fail) {
  const items = storedItems(world);
  const finished = distinct(ofType(world, "finished"), ({ run, outcome }) => `${run} ${outcome}`);
  const endsOf = indexBy(finished, ({ run }) => run);
  for (const { run, item } of finished)
    if (endsOf(run).length > 1)
      fail(
        "doubled",
        `a run of ${item} ended as ${endsOf(run)
          .map(({ outcome }) => outcome)
          .join(" and ")}`,
      );
  const successes = finished.filter(({ outcome }) => outcome === "done" || outcome === "quiet");
  const successesOf = indexBy(successes, ({ item }) => item);
  const runsOf = indexBy(world.runs, ({ item }) => item);
  const itemsOf = indexBy(items, ({ title, id }) => [id, ...tokensIn(title).filter(() => /Do T/.test(title))]);
  const cancelled = [...ofType(world, "operation"), ...ofType(world, "move")].flatMap(({ op, move, item }) =>
    (op ?? move) === "cancel" ? item : [],
  );

  for (const { token, edited } of [...world.inputs.values()].filter(({ kind }) => kind === "line")) {
    const own = itemsOf(token);
    if (own.length !== 1) fail(own.length ? "doubled" : "lost", `the line ${token} is ${own.length} items`);
    else if (edited && !own[0].title.includes("please")) fail("lost", `the owner's edit of ${token} is gone`);
  }
  const queued = ofType(world, "queued");
  const escalated = ofType(world, "verdict").filter(({ verdict }) => verdict === "escalate");
  for (const id of new Set([...items.map(({ id }) => id), ...[...queued, ...escalated].map(({ item }) => item)])) {
    const [own, ends, runs] = [itemsOf(id), successesOf(id), runsOf(id)];
    const name = `the item ${id} (${own[0]?.source ?? own[0]?.title})`;
    if (own.length !== 1) fail(own.length ? "doubled" : "lost", `${name} is stored ${own.length} times`);
    if (ends.length > 1) fail("doubled", `${name} was done ${ends.length} times`);
    if (ends.length === 0 && !cancelled.includes(id)) fail("lost", `${name} has no recorded end`);
    if (isDoubled(runs)) fail("doubled", `the command of ${name} ran ${runs.length} times`);
    if (ends.length > 0 && own[0]?.run?.includes("../ran") && runs.length === 0)
      fail("lost", `${name} is done, but its command never ran`);
  }
  // A whole output has one source for all its findings. A slot, an event and a key each have their own.
  const once = items.filter(({ source }) => /^(routine|event)\/|(cursor|since)\.sh/.test(source));
  const withSource = indexBy(once, ({ source }) => source);
  for (const { source } of distinct(once, ({ source }) => source))
    if (withSource(source).length > 1 && !isReadAgain(world, world.inputs.get(tokensIn(source)[0])))
      fail("doubled", `${source} became ${withSource(source).length} items`);

  for (const { token, item, life } of world.answers) {
    const kept = finished.filter(({ summary }) => summary.includes(token));
    // An answer exists only in its process until that has written it down.
    if (kept.length === 0 && life.crashed) continue;
    if (kept.length !== 1 || kept[0].outcome !== "done")
      fail("lost", `the answer ${token} to ${item.id} ended as [${kept.map(({ outcome }) => outcome)}]`);
    const sent = world.messages.filter(({ kind, text }) => kind === "message" && text.includes(token));
    if (item.source?.startsWith("routine/") && sent.length === 0) fail("lost", `the answer ${token} never arrived`);
    if (isDoubled(sent)) fail("doubled", `the answer ${token} arrived ${sent.length} times`);
  }
}

async function checkWhy(world, fail) {
  // `why` looks back 30 days from its own clock.
  const workspace = await world.open({ now: () => START });
  const keyOf = ({ type, finding, evidence, run }) => [type, finding ?? run ?? evidence].join(" ");
  const subjectOf = ({ type, item, predicate }) => (type === "finished" ? item : predicate);
  const fates = world.entries.filter(({ type }) => /^(finding|verdict|folded|finished)$/.test(type));
  const bySubject = indexBy(distinct(fates, keyOf), subjectOf);
  const someItems = ofType(world, "finished").slice(-3).map(subjectOf);
  for (const subject of [...SOURCES, ...someItems]) {
    const expected = bySubject(subject).filter((entry) => !wasErased(world, entry));
    const shown = new Set(expected.length > 0 ? (await whyOf(workspace, subject)).entries.map(keyOf) : []);
    for (const key of expected.map(keyOf)) if (!shown.has(key)) fail("why", `"why ${subject}" lacks the ${key}`);
  }
}

function fateOf({ type, verdict, by, action }) {
  if (type !== "verdict") return { finding: "finding", folded: "folded" }[type];
  if (verdict === "ignore") return by === "mute" ? "muted" : "ignored";
  return { notify: "delivered", duplicate: "folded" }[action] ?? "acted";
}

async function checkDigests(world, fail) {
  const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
  const range = (fate) => {
    const all = world.entries.filter((entry) => fateOf(entry) === fate);
    // An entry that a wrong clock dated next year falls to next year's digest.
    const owed = all.filter((entry) => !entry.isAhead && !wasErased(world, entry));
    const once = distinct(owed, ({ finding, number }) => finding ?? number);
    return [once, all].map((entries) => sum(entries.map(({ count = 1 }) => count)));
  };
  const digests = world.messages.filter(({ kind }) => kind === "digest");
  const sent = distinct(digests, ({ id, at }) => `${id} ${at}`);
  // A digest is a message, so one that a dying process wrote may be written again. So may one of the wrong year.
  const final = sent.filter(({ at }) => at <= world.time && !world.crashes.includes(at));
  for (const fate of ["finding", "ignored", "muted", "folded"]) {
    const figure = new RegExp(`([\\d,]+) (?:repeats? )?${fate}`);
    const figureIn = ({ text }) =>
      Number(
        figure.exec(text.split("\n").findLast((line) => / model calls? · /.test(line)))?.[1].replaceAll(",", "") ?? 0,
      );
    const [[least, most], all, once] = [range(fate), sum(sent.map(figureIn)), sum(final.map(figureIn))];
    if (all < least) fail("digest", `the digests count ${all} as ${fate}, of ${least}`);
    if (once > most) fail("digest", `the digests count ${once} as ${fate}, of ${most}`);
  }
  const { fates } = heartbeat.digestOf(await world.open(), START);
  for (const fate of ["acted", "delivered", "ignored", "muted", "folded", "waiting"]) {
    const [least, most] = range(fate);
    if (!(fates?.[fate] >= least && fates[fate] <= most))
      fail("digest", `a digest of the whole run counts ${fates?.[fate]} as ${fate}, of ${least}`);
  }
}

function checkBrakes(world, fail) {
  const spent = {};
  for (const { at, tier, cost, paused } of world.calls) {
    const day = dayOf(at);
    if (paused) fail("pause", `a ${tier} call was made on ${day}, during a pause`);
    if (spent[day] >= BUDGET) fail("budget", `a ${tier} call was made on ${day} with $${spent[day].toFixed(2)} spent`);
    spent[day] = (spent[day] ?? 0) + cost;
  }
  for (const { item, life } of world.runs) if (life.paused) fail("pause", `${item} ran during a pause`);
}

async function checkAtRest(world, fail) {
  const workspace = await world.open();
  const { healthy, problems, spooled, unsent } = heartbeat.statusOf(workspace);
  if (!healthy) fail("stuck", `status is unhealthy at the end: ${problems.join(" ")}`);
  if (spooled + unsent > 0) fail("stuck", `${spooled} findings and ${unsent} messages wait at the end`);
  for (const { id, status, note } of heartbeat.listItems(workspace))
    if (status !== "done" && status !== "cancelled") fail("stuck", `${id} is ${status} at the end. ${note ?? ""}`);
  const isRecent = ({ at }) => at > world.time - DAY && at <= world.time;
  if (!ofType(world, "finished").some((entry) => isRecent(entry) && entry.source?.startsWith("routine/backup")))
    fail("stuck", "the daily routine did not run on the last day");
  if (!world.messages.some((message) => isRecent(message) && message.kind === "digest"))
    fail("stuck", "no digest came on the last day");
  for (const { messages, at } of world.damage.filter(({ path }) => path === ".heartbeat"))
    if (!world.messages.slice(messages).some((message) => isWarning(message) && message.text.includes(".heartbeat")))
      fail("silence", `the owner was not told that .heartbeat/ was deleted on ${dayOf(at)}`);
  for (const error of world.errors) fail("error", error.split("\n").slice(0, 3).join(" "));
}

/** Whether a finding of another reading than `token` lacked its verdict when the journal had so many entries. */
function isDiskWaiting(world, entries, token) {
  const judged = new Set(ofType(world, "verdict").flatMap(({ finding, number }) => (number < entries ? finding : [])));
  return ofType(world, "finding").some(
    (entry) => entry.predicate === "disk.sh" && !judged.has(entry.finding) && !marksOf(entry).includes(token),
  );
}

export function createOracle(world) {
  const violations = [];
  const fail = (rule, text) => {
    violations.push({ rule, text });
    world.tell(`VIOLATION ${rule}: ${text}`);
  };
  /** How many messages had come when all was last well, since when findings wait, and how the last pulse ended. */
  const watch = { messages: 0, waiting: new Map(), entries: 0, lastWoke: true };

  async function checkStuck(channelWorks) {
    const { healthy } = heartbeat.statusOf(await world.open());
    const judged = new Set(ofType(world, "verdict").map(({ finding }) => finding));
    const waiting = ofType(world, "finding").filter(({ finding }) => !judged.has(finding));
    // A pause is the owner's own doing. Pulses are counted too, since nothing can be noticed during a sleep.
    watch.waiting = new Map(
      (world.paused ? [] : waiting).map(({ finding }) => {
        const { since = world.time, pulses = 0 } = watch.waiting.get(finding) ?? {};
        return [finding, { since, pulses: pulses + 1 }];
      }),
    );
    if (healthy && waiting.length === 0) watch.messages = world.messages.length;
    const [stuck] =
      [...watch.waiting].find(([, { since, pulses }]) => pulses > 3 && world.time - since > 6 * HOUR) ?? [];
    if (!stuck) return;
    if (healthy) fail("silence", `status is healthy while the finding ${stuck} has waited for hours`);
    if (channelWorks && !world.messages.slice(watch.messages).some(isWarning))
      fail("silence", `the owner was not told that the finding ${stuck} has waited for hours`);
  }

  return {
    violations,

    /** After a pulse that ran to its end. `woke` says that what it woke did so too. */
    async afterPulse(woke) {
      const { siren, flap, disk: { input: disk } = {} } = world;
      // A channel that failed is left alone for up to an hour.
      const channelWorks = !world.faults.channel && !(world.time - world.channelFailedAt <= HOUR + MINUTE);
      const isSent = () => world.messages.some(({ text }) => text.includes(siren.token));
      if (siren && !siren.seen && woke && channelWorks && !isSent())
        fail("alarm", `the p0 alarm ${siren.token} was not delivered by the pulse that saw it`);
      // A source's findings are judged in turn, so a worsening may wait for as long as an earlier one does.
      const hadItsTurn = watch.lastWoke && !isDiskWaiting(world, watch.entries, disk?.token);
      Object.assign(watch, { lastWoke: woke, entries: world.entries.length });
      if (disk?.worse && !disk.checked && hadItsTurn && world.time - disk.at >= 15 * MINUTE) {
        disk.checked = true;
        // It is no news only if the last thing that was judged of this disk was as bad.
        const last = ofType(world, "finding").findLast(({ predicate }) => predicate === "disk.sh");
        if (!last?.evidence.includes(" 99."))
          fail("worsening", `the disk went from 81% to ${disk.token}, and 15 minutes later that is no finding`);
      }
      for (const input of [siren, flap, disk]) if (input) input.seen = true;
      if (woke && !world.ahead) await checkStuck(channelWorks);
    },

    /** Before the owner sees to an item that waits for them. */
    expectTold({ id, status, source, title }) {
      // A routine's failed runs are one alert, which names the routine.
      const name = status === "failed" && source?.startsWith("routine") ? `The routine "${title}" fails` : id;
      if (!world.messages.some(({ text }) => text.includes(id) || text.includes(name)))
        fail("silence", `nobody was told that ${id} is ${status}`);
    },

    /** Once the faults have stopped and there has been time to catch up. */
    async atEnd() {
      for (const check of [checkFindings, checkItems, checkWhy, checkDigests, checkBrakes, checkAtRest])
        await check(world, fail);
    },
  };
}
