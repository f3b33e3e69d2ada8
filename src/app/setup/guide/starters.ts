import { existsSync } from "node:fs";
import { join } from "node:path";
import { candidatesFor } from "../../../adapters/runners/choice.js";
import { readSnapshot } from "../../../queue/store/snapshot.js";
import { refuse } from "../../../system/error.js";
import { hashOf } from "../../../system/hash.js";
import { resolvePath, type Workspace } from "../../../workspace/workspace.js";
import { addItem } from "../../actions/add.js";
import { addPredicate } from "../predicates.js";
import { askUntilUsable, type Dialogue } from "./dialogue.js";
import { saveSecret } from "./save-secret.js";

const BRIEFING = "Morning briefing";

interface Starter {
  label: string;
  hint: string;
  question: string;
  fallback?: string;
  /** Adds it, unless it is there, and says what will happen. */
  add(workspace: Workspace, answer: string): Promise<string>;
}

function addressOf(typed: string): URL {
  const whole = typed.includes("://") ? typed : `https://${typed}`;
  if (/^https?:\/\/\S+$/i.test(whole) && URL.canParse(whole)) return new URL(whole);
  refuse("usage", `"${typed}" is not a web address.`, "Write it like https://example.com.");
}

/** The same target always gets the same name, so a second run adds no second script. */
function nameFor(kind: string, readable: string, target: string): string {
  return [kind, ...(readable.slice(0, 30).match(/[a-z\d]+/gi) ?? []), hashOf(target).slice(0, 4)].join("-");
}

async function watch(workspace: Workspace, script: string, pair: string, name: string, when: string): Promise<string> {
  const path = `predicates/${name}.sh`;
  if (existsSync(join(workspace.dir, path))) return `${path} is there already.`;
  await addPredicate(workspace, script, [pair, "route=notify"], name);
  return `Added ${path}. You are told when ${when}.`;
}

function hasAgents(workspace: Workspace): boolean {
  return candidatesFor(readSnapshot(workspace).settings, "work").length > 0;
}

const STARTERS = {
  briefing: {
    label: "A morning briefing",
    hint: "an agent writes it, daily at 8am",
    question: "What should the briefing cover?",
    fallback: "the main world news",
    async add(workspace, topics) {
      const { queue } = readSnapshot(workspace);
      if (queue.routines.some(({ title }) => title === BRIEFING))
        return `"${BRIEFING}" is in HEARTBEAT.md already, and was left as it is.`;
      if (!hasAgents(workspace))
        refuse("usage", "A briefing needs an agent.", "Add --runner claude or --runner codex.");
      const prompt = `Write a briefing to read on a phone, with only what is new since the last one. Cover: ${topics}`;
      const id = await addItem(workspace, { title: BRIEFING, every: "daily at 8am", skipAfter: "4h", prompt });
      return `Added a briefing, daily at 8am (${queue.zone}). "heartbeat tick ${id}" writes one now.`;
    },
  },
  site: {
    label: "Watch a site",
    hint: "free",
    question: "The site's address (Enter alone skips this)",
    async add(workspace, typed) {
      const { href, host, username, password } = addressOf(typed);
      if (username || password)
        refuse("usage", "The site's address would be committed, with its login.", "Give one that needs none.");
      return watch(workspace, "http-health", `url=${href}`, nameFor("site", host, href), `${host} is down`);
    },
  },
  disk: {
    label: "Watch a disk",
    hint: "free",
    question: "A folder on that disk",
    fallback: "/",
    async add(workspace, typed) {
      const path = resolvePath({ ...workspace, dir: process.cwd() }, typed);
      if (!existsSync(path)) refuse("usage", `There is no ${path}.`, "Name a folder on the disk, such as /.");
      return watch(
        workspace,
        "disk-space",
        `path=${path}`,
        nameFor("disk", path === "/" ? "root" : path, path),
        `${path} is 90% full`,
      );
    },
  },
  feed: {
    label: "Follow a feed",
    hint: "RSS or Atom; free",
    question: "The feed's address (Enter alone skips this)",
    async add(workspace, typed) {
      const { href, host, username, search } = addressOf(typed);
      // A private feed has its key in the login or the query, and the script is committed.
      const variable = (username || search) && `FEED_URL_${hashOf(href).slice(0, 4).toUpperCase()}`;
      if (variable) saveSecret(workspace, variable, href);
      const url = variable ? `\${${variable}}` : href;
      return watch(workspace, "feed", `url=${url}`, nameFor("feed", host, href), `${host} has a new entry`);
    },
  },
} satisfies Record<string, Starter>;

type Name = keyof typeof STARTERS;

const NAMES = Object.keys(STARTERS) as Name[];

export type StarterFlags = { [Key in Name]?: string } & { starters?: boolean };

/** A step for each starter that has a flag. With none, one step that offers them. */
export function starterSteps(workspace: Workspace, dialogue: Dialogue, flags: StarterFlags): (() => Promise<void>)[] {
  const given = NAMES.filter((name) => flags[name] !== undefined);
  if (given.length === 0) return flags.starters === false ? [] : [() => offerStarters(workspace, dialogue)];
  return given.map((name) => async () => {
    const answer = flags[name]?.trim() || refuse("usage", `--${name} is empty.`, "Give it a value, or leave it out.");
    dialogue.say(await STARTERS[name].add(workspace, answer));
  });
}

async function offerStarters(workspace: Workspace, dialogue: Dialogue): Promise<void> {
  const { ask, say } = dialogue;
  if (!ask) return;
  const offered = NAMES.filter((name) => name !== "briefing" || hasAgents(workspace));
  const options = offered.map((value) => ({ value, label: STARTERS[value].label, hint: STARTERS[value].hint }));
  for (const name of await ask.chooseSeveral("Start with any of these? Space picks, Enter goes on.", options)) {
    const { question, fallback }: Starter = STARTERS[name];
    await askUntilUsable(
      dialogue,
      () => ask.text(question, fallback),
      async (answer) => say(await STARTERS[name].add(workspace, answer)),
    );
  }
}
