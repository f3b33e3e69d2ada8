import { basename } from "node:path";
import { done, use } from "../../test/support/model.ts";
import { serve } from "../../test/support/serve.ts";
import { BRIEFING } from "./person-week.ts";
import { dateAt, eventsShown, newsOf, PULSE, PULSES } from "./week.ts";
import { outputsSince, shown, stage } from "./world.ts";

const THE_BRIEFING = "Morning briefing";

async function addBriefing({ command }, week) {
  if (week.briefings.length > 0) await command("add", THE_BRIEFING, "--every", "daily at 7:30", "--prompt", BRIEFING);
}

/** The ways in which an owner may set heartbeat up for a week. One may give what that owner does after each pulse. */
export const SET_UPS = {
  async predicates(staged, week) {
    await staged.addScripts();
    await addBriefing(staged, week);
  },
  async "haiku tick"(staged, week) {
    await SET_UPS.predicates(staged, week);
    staged.space.edit((text) => text.replace(/^runner: .*\n/m, "$&tick: haiku\n"));
  },
  async imported({ space, world, command }, week) {
    // A draft that nobody approves is paid for all the same.
    const library = Object.entries(week.scripts(world)).map(([name, settings]) => ({ name, settings }));
    space.model.scripts.predicate = () => ({ explanation: "The library has a script for each line.", library });
    world.write(
      "HEARTBEAT.md",
      `# Checklist\n\n${week.checklist}\n\n## ${THE_BRIEFING} (daily at 7:30)\n\n${BRIEFING}\n`,
    );
    await command("import", world.path("HEARTBEAT.md"));
  },
  async earning(staged, week) {
    await SET_UPS.imported(staged, week);
    return async () => {
      if (!staged.space.read().includes("- status: review")) return;
      const { id } = (await staged.space.items()).find(({ status }) => status === "review");
      await staged.command("approve", id);
    };
  },
  async gated(staged, week) {
    const { space, addScripts } = staged;
    await SET_UPS.imported(staged, week);
    await addScripts();
    space.commit();
    space.git("mv", "predicates", "gates");
    space.edit((text) => text.replace(/^ {2}- every: \d+m\n/m, "$&  - gate: gates/\n  - gate-check: 1d\n"));
  },
};

function verdictOn(events, finding) {
  if (events.length === 0) return { finding, verdict: "ignore", reason: "It is routine, and asks for nothing." };
  const reason = newsOf(events);
  if (!events.some(({ needsWork }) => needsWork)) return { finding, verdict: "handle", action: "notify", reason };
  const prompt = "Find the cause of this error in the log, and say what would mend it.";
  return { finding, verdict: "escalate", title: `Look into ${events[0].name}`, prompt, agent: "general", reason };
}

/** The model's part. An agent makes one tool call, unless a gate has handed it all that it needs. */
function scriptsFor(week, printed, world, now) {
  let lastLook = -PULSE;
  let seen = "";
  const answer = (text) => {
    const events = eventsShown(week, text, now());
    return events.length > 0 ? done(newsOf(events)) : done("Nothing new.", { nothingToReport: true });
  };
  const look = (text) => {
    world.write("printed", text);
    return use("Bash", { command: `cat ${world.path("printed")}` });
  };
  return {
    triage: ({ data }) => ({
      verdicts: data.findings.map(({ finding, evidence }) => verdictOn(eventsShown(week, evidence, now()), finding)),
    }),
    work({ data: { item, evidence }, turn }) {
      if (item.title.startsWith(THE_BRIEFING))
        return turn === 0 ? look("") : done(`The briefing for ${dateAt(now()).toDateString()}.`);
      if (item.title.startsWith("Look into")) return turn === 0 ? look("") : answer(evidence);
      if (turn > 0) return answer(seen);
      seen = shown(outputsSince(printed, lastLook, now()));
      lastLook = now();
      return evidence ? answer(evidence) : look(seen);
    },
  };
}

/** Starting Node for nothing would take most of the time. So a script's parser starts only if there is news for it. */
function spareIdleStarts({ space, world }, printed) {
  for (const file of space.git("ls-files", "predicates").split("\n").filter(Boolean)) {
    const news = world.path(`news/${basename(file, ".sh")}`);
    space.write(file, space.read(file).replace(/^exec "\$HEARTBEAT_BIN"/m, `rm ${news} 2>/dev/null || exit 0\n$&`));
  }
  space.commit();
  return (minute) => {
    for (const [name, text] of Object.entries(printed[minute / PULSE].outputs))
      if (text || minute === 0) world.write(`news/${name}`, "");
  };
}

/** Plays the week through heartbeat and the real CLI. Gives each request, and each message that reached the owner. */
export async function throughHeartbeat(week, printed, setUp) {
  const [requests, messages] = [[], []];
  let minute = 0;
  const phone = await serve(({ body }, response) => {
    messages.push({ minute, ...JSON.parse(body) });
    response.end();
  });
  const staged = await stage(week, { model: {}, settings: `notify: [{ type: webhook, url: "${phone}" }]` });
  const { space, world, moveTo, command } = staged;
  const afterPulse = await setUp(staged, week);
  const scripts = { ...space.model.scripts, ...scriptsFor(week, printed, world, () => minute) };
  for (const [tier, script] of Object.entries(scripts)) {
    space.model.scripts[tier] = (call) => {
      const reply = script(call);
      const isBriefing = call.data.item?.title.startsWith(THE_BRIEFING);
      requests.push({ minute, tier, turn: call.turn, isBriefing, model: call.model, body: call.request, reply });
      return reply;
    };
  }
  space.commit();
  const markNews = spareIdleStarts(staged, printed);
  for (const { at, text } of week.reminders) await command("remind", text, "--at", dateAt(at).toISOString());
  for (minute of PULSES) {
    moveTo(minute);
    markNews(minute);
    await space.pulse();
    await afterPulse?.();
  }
  const failed = (await space.journal("finished")).find(({ outcome }) => outcome === "failed");
  if (failed) throw new Error(`"${failed.title}" failed: ${failed.summary}`);
  const unsent = week.reminders.find(({ text }) => !messages.some((message) => message.text.includes(text)));
  if (unsent) throw new Error(`The reminder "${unsent.text}" was not sent.`);
  const rulings = (await space.journal("operation")).filter(({ op }) => /^(trust|retire)$/.test(op));
  for (const { at, reason } of rulings) console.log(`  ${new Date(at).toUTCString()}: ${reason}`);
  return { requests, messages };
}
