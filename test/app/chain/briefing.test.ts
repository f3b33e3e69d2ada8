import { expect, test } from "vitest";
import { done, textsIn, turns, use } from "../../support/model.ts";
import { DAY, folder, HOUR, workspace } from "../../support/space.ts";
import { MEMORY_SERVER } from "../../support/tools.ts";

const FILE = `---
version: 2
runner: claude
env: [ANTHROPIC_API_KEY]
sandbox: true
---

## Queue

## Routines

- Morning briefing
  - id: briefing
  - every: 0 9 * * *
  - agent: briefer
  - gate: test ! -s "$HOME/news" || { cat "$HOME/news"; exit 1; }
`;

test("three mornings of a briefing with the owner's skill and server, and a quiet fourth", async () => {
  const work = turns(
    use("Skill", { skill: "briefing" }),
    use("mcp__notes__read_graph", {}),
    use("Bash", { command: 'touch "$HOME/sent"' }),
    ({ data }) => done(`Briefing ${(data.earlierRuns?.length ?? 0) + 1}.`),
  );
  const notes = { command: MEMORY_SERVER, env: { MEMORY_FILE_PATH: "$".concat("{HOME}/notes.jsonl") } };
  const files = {
    "prompts/agents/briefer.md": "---\nmcpServers: [notes]\n---\nBrief the owner.",
    ".mcp.json": JSON.stringify({ mcpServers: { notes } }),
    ".claude/skills/briefing/SKILL.md": "---\ndescription: How to brief me\n---\nLead with appointments.",
    ".claude/settings.json": JSON.stringify({ permissions: { deny: ["Bash(touch *)"] } }),
  };
  const space = await workspace({ at: "2027-01-04T08:00Z", file: FILE, files, model: { work } });
  const home = folder(space.env.HOME, space.env);
  await space.pulse();
  space.advance(HOUR);

  for (const [index, appointment] of ["Dentist", "Plumber", "Notary"].entries()) {
    home.write("news", `Day ${index + 1} has news`);
    home.write(
      "notes.jsonl",
      JSON.stringify({ type: "entity", name: appointment, entityType: "event", observations: [] }),
    );
    await space.pulse();
    const { request, data } = space.model.requests.findLast(({ tier }) => tier === "work");
    const seen = textsIn(request.messages).join("\n");
    for (const text of [
      "How to brief me",
      "Lead with appointments.",
      appointment,
      "has been denied",
      `Day ${index + 1} has news`,
    ])
      expect(seen).toContain(text);
    if (index > 0) expect(JSON.stringify(data.earlierRuns)).toContain(`Briefing ${index}.`);
    expect(space.model.calls("work")).toHaveLength(index + 1);
    space.advance(DAY);
  }

  home.write("news", "");
  await space.pulse();
  const calls = await space.journal("call");
  const later = calls.filter(({ at, tier }) => at > Date.parse("2027-01-04T12:00Z") && tier !== "reflect");
  expect(later.map(({ tier }) => tier)).toEqual(["work", "work"]);
  expect(space.model.calls("tick").length).toBeLessThanOrEqual(1);
  expect(home.exists("sent")).toBe(false);
}, 180_000);
