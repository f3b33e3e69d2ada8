// Runs OpenClaw against a scripted model, and prints as JSON the requests that it made. openclaw.ts starts this in a
// network namespace, with an empty environment and a fresh HOME.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { networkInterfaces } from "node:os";
import { join } from "node:path";
import { json, text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";

if (Object.keys(networkInterfaces()).join() !== "lo") throw new Error("OpenClaw is run only with loopback alone.");

const { checklist, briefing, placeholder } = await json(process.stdin);
const [GATEWAY_PORT, MODEL_PORT] = [18789, 8000];
const printed = join(process.env.HOME, "printed");
writeFileSync(printed, placeholder);

const model = { requests: [], looks: true };
const server = createServer(async (request, response) => {
  if (request.url !== "/v1/chat/completions") return response.writeHead(404).end();
  const body = await text(request);
  const isFirst = model.requests.push(body) === 1;
  const look = { name: "exec", arguments: JSON.stringify({ command: `cat ${printed}` }) };
  const [delta, finish_reason] =
    isFirst && model.looks
      ? [{ tool_calls: [{ index: 0, id: `call_${Date.now()}`, type: "function", function: look }] }, "tool_calls"]
      : [{ content: "NO_REPLY" }, "stop"];
  const chunk = { choices: [{ index: 0, delta: { role: "assistant", ...delta }, finish_reason }] };
  response.writeHead(200, { "content-type": "text/event-stream" });
  response.end(`data: ${JSON.stringify(chunk)}\n\ndata: [DONE]\n\n`);
});
await once(server.listen(MODEL_PORT, "127.0.0.1"), "listening");

async function waitFor(what, isSo) {
  for (const end = Date.now() + 300_000; !(await isSo()); await sleep(500))
    if (Date.now() > end) throw new Error(`Waited five minutes for ${what}.`);
}

/** The requests of the one run that `begin` starts. */
async function requestsOf(begin, { looks }) {
  Object.assign(model, { requests: [], looks });
  await begin();
  await waitFor("a run of OpenClaw", () => model.requests.length >= (looks ? 2 : 1));
  await sleep(5000);
  return model.requests;
}

function settings(heartbeat) {
  const models = [{ id: "m", name: "m", reasoning: false, input: ["text"], contextWindow: 200_000, maxTokens: 8192 }];
  const local = { baseUrl: `http://127.0.0.1:${MODEL_PORT}/v1`, apiKey: "dummy", api: "openai-completions", models };
  const auth = { mode: "token", token: "dummy-dummy-dummy-dummy" };
  return {
    gateway: { mode: "local", bind: "loopback", port: GATEWAY_PORT, auth },
    update: { checkOnStart: false },
    discovery: { mdns: { mode: "off" } },
    // Each beat is started by hand.
    agents: { defaults: { model: { primary: "local/m" }, heartbeat: { every: "24h", target: "none", ...heartbeat } } },
    models: { catalogRefresh: { enabled: false }, providers: { local } },
  };
}

async function withGateway(heartbeat, act) {
  const HOME = mkdtempSync(join(process.env.HOME, "h"));
  mkdirSync(join(HOME, ".openclaw"));
  writeFileSync(join(HOME, ".openclaw/openclaw.json"), JSON.stringify(settings(heartbeat)));
  const options = { cwd: HOME, env: { ...process.env, HOME } };
  const gateway = spawn("openclaw", ["gateway", "run"], { ...options, stdio: ["ignore", 2, 2] });
  const ended = once(gateway, "exit");
  const cron = async (...args) => (await promisify(execFile)("openclaw", ["cron", ...args], options)).stdout;
  try {
    await waitFor(
      "the gateway",
      async () => (await fetch(`http://127.0.0.1:${GATEWAY_PORT}/readyz`).catch(() => {}))?.ok,
    );
    const { jobs } = JSON.parse(await cron("list", "--all", "--json"));
    const { id } = jobs.find(({ payload }) => payload.kind === "heartbeat");
    await cron("scratch", id, "--set", checklist);
    return await act(() => requestsOf(() => cron("run", id), { looks: true }), cron);
  } finally {
    gateway.kill();
    await ended;
  }
}

const automation = (name, message) => [
  ...["add", "--name", name, "--message", message, "--session", "isolated", "--light-context", "--no-deliver"],
];

const usual = await withGateway({}, async (beat) => ({ beat: await beat(), nextBeat: await beat() }));
const light = await withGateway({ lightContext: true, isolatedSession: true }, async (beat, cron) => {
  const trigger = join(process.env.HOME, "trigger.js");
  const look = JSON.stringify({ command: `cat ${printed}` });
  writeFileSync(
    trigger,
    `const { aggregated } = await exec(${look}); json({ fire: !trigger.state?.seen, message: aggregated, state: { seen: true } });`,
  );
  const watcher = [
    ...automation("Checklist", checklist),
    "--tools",
    "exec",
    "--every",
    "30s",
    "--trigger-script",
    trigger,
  ];
  const daily = [...automation("Briefing", briefing), "--tools", "exec", "--every", "24h", "--json"];
  return {
    lightBeat: await beat(),
    nextLightBeat: await beat(),
    briefing: await requestsOf(async () => cron("run", JSON.parse(await cron(...daily)).id), { looks: true }),
    triggered: await requestsOf(() => cron(...watcher), { looks: false }),
  };
});
console.log(JSON.stringify({ ...usual, ...light }));
server.close();
server.closeAllConnections();
