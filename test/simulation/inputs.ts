import { utimesSync } from "node:fs";
import { spoolInput } from "../../src/app/actions/trigger.ts";
import * as heartbeat from "../../src/index.ts";
import { NOTE_RUN } from "./world.ts";

// What enters the workspace. Each thing carries a token, by which the oracle follows it.

const verdictFor = ({ random }) => random.pick(["ignore", "ignore", "notify", "notify", "escalate"]);

function save(world, change) {
  world.space.edit(change);
  // A file that was saved this instant is given a moment, in real time.
  utimesSync(world.space.path("HEARTBEAT.md"), 1, 1);
}

function showDisk(world, level, more) {
  // The decimals make each reading unique, and are too small to be news.
  const token = `${level}.${String(world.inputs.size).padStart(5, "0")}%`;
  world.disk = { level, input: world.put("disk", { token, ...more }) };
  world.show("disk", `${world.keyedDisk ? "/var\t" : ""}/var is ${token} full\n`);
}

export const INPUTS = {
  cursor(world) {
    const isBurst = world.random.chance(0.03);
    for (let left = isBurst ? 230 : world.random.between(1, 3); left > 0; left--) {
      const muted = !isBurst && world.random.chance(0.2);
      const { token } = world.put("cursor", { verdict: isBurst ? "ignore" : verdictFor(world), muted });
      world.append("cursor", `${token}\t${muted ? "chatter" : "error"} in ${token}\n`);
    }
  },

  since(world) {
    const { token } = world.put("since", { verdict: verdictFor(world) });
    world.append("since", `${new Date(world.time).toISOString().slice(0, 19)}Z ${token}\tmail about ${token}\n`);
  },

  disk(world) {
    const { level, input } = world.disk ?? {};
    // A worsening stays until it has had its time to be noticed.
    if (input?.worse && !input.checked) return;
    if (!level) showDisk(world, 81);
    else if (level === 81 && input.seen && world.random.chance(0.4)) showDisk(world, 99, { worse: true });
    else if (level === 81 || world.random.chance(0.5)) showDisk(world, level);
    else {
      world.tell("the disk is cleared");
      world.show("disk", "");
      world.disk = undefined;
    }
  },

  flap(world) {
    world.flap = world.flap ? undefined : world.put("flap", { verdict: verdictFor(world) });
    world.show("flap", world.flap ? `The service is down: ${world.flap.token}\n` : "");
  },

  siren(world) {
    if (world.siren && !world.siren.seen) return;
    world.siren = world.put("siren", { verdict: "notify" });
    world.show("siren", `${world.siren.token}\tFire in ${world.siren.token}\n`);
  },

  async event(world) {
    const earlier = [...world.inputs.values()].filter(({ kind }) => kind === "event");
    const isRepeat = earlier.length > 0 && world.random.chance(0.25);
    const { token } = isRepeat ? world.random.pick(earlier) : world.put("event", { verdict: verdictFor(world) });
    const deliver = (workspace) => spoolInput(workspace, "hook", Buffer.from(`Deployed ${token}`), token);
    await world.insist(`event ${token}`, deliver, 16);
  },

  type(world) {
    const isCommand = world.random.chance(0.7);
    const { token } = world.put("line", { isCommand });
    const line = `- Do ${token}\n${isCommand ? `  - run: ${NOTE_RUN}\n` : ""}`;
    save(world, (text) => text.replace("## Queue\n\n", () => `## Queue\n\n${line}`));
  },

  edit(world) {
    const lines = [...world.inputs.values()].filter(({ kind }) => kind === "line");
    const input = lines.at(-1);
    const title = new RegExp(`^- (\\[.\\] )?Do ${input?.token}$`, "m");
    if (!title.test(world.space.read())) return;
    world.tell(`the owner edits ${input.token}`);
    input.edited = true;
    save(world, (text) => text.replace(title, "$&, please"));
  },

  async add(world) {
    const { token } = world.put("line", { isCommand: true });
    // After a crash, the owner looks whether it is there.
    const add = (workspace) =>
      world.space.read().includes(token) || heartbeat.addItem(workspace, { title: `Do ${token}`, run: NOTE_RUN });
    await world.insist(`add ${token}`, add, 30);
  },
};
