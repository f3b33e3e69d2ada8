import { say, scriptedModel } from "../../test/support/model.ts";
import { scratch, start } from "../../test/support/space.ts";
import { AGENT_CLIS } from "../../test/support/tools.ts";
import { filled, PLACEHOLDER, playBaseline } from "./baseline.ts";
import { bytesOf } from "./bill.ts";
import { PULSE } from "./week.ts";
import { looks } from "./world.ts";

const FLAGS = [
  ...["-p", "--model", "haiku", "--tools", "", "--setting-sources", ""],
  ...["--strict-mcp-config", "--disable-slash-commands", "--no-session-persistence"],
  ...["--system-prompt", "If this output needs its owner's attention, say why in a sentence. If not, say NO_REPLY."],
];

/** The smallest request that Claude Code makes with a subscription's flags: no tools, no schema, one line of prompt. */
async function leanRequest(text) {
  const { env } = scratch();
  const model = await scriptedModel({ doctor: () => say("NO_REPLY") });
  Object.assign(env, { ANTHROPIC_BASE_URL: model.url, ANTHROPIC_API_KEY: "dummy-key" });
  for (const name of ["NONESSENTIAL_TRAFFIC", "AUTO_MEMORY", "ATTACHMENTS", "CLAUDE_MDS"])
    env[`CLAUDE_CODE_DISABLE_${name}`] = "1";
  const { code, stderr } = await start(`${AGENT_CLIS}/claude`, FLAGS, {
    cwd: env.HOME,
    env,
    input: `Output:\n${text}.`,
  });
  if (code !== 0 || model.requests.length !== 1) throw new Error(`The lean call failed: ${stderr}`);
  return model.requests[0].request;
}

/** The two lean contenders. For a fault or a briefing they start the same agent as heartbeat did in `ours`. */
export async function leanBaselines(week, printed, ours) {
  const [everyPulse, ifChanged] = [looks(printed, PULSE), looks(printed, PULSE, { ifChanged: true })];
  const template = await leanRequest(PLACEHOLDER);
  const longest = everyPulse.reduce((a, b) => (b.text.length > a.text.length ? b : a)).text;
  if (bytesOf(filled(template, longest)) !== bytesOf(await leanRequest(longest)))
    throw new Error("A lean request is not its template with the text filled in.");
  const firstRun = (isBriefing) =>
    [0, 1].map((turn) =>
      ours.requests.find((each) => each.tier === "work" && each.isBriefing === isBriefing && each.turn === turn),
    );
  const calls = {
    look: (text, reply) => [{ tier: "look", model: template.model, body: filled(template, text), reply }],
    work: () => firstRun(false),
    briefing: firstRun(true),
  };
  return {
    "a lean call when output changes": playBaseline(week, ifChanged, calls),
    "a lean call at every pulse": playBaseline(week, everyPulse, calls),
  };
}
