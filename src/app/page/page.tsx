import { type JSX, render } from "preact";
import { useEffect, useState } from "preact/hooks";
import { formatRelative } from "../../system/time/duration.js";
import type { Overview } from "../reports/overview.js";
import { Failure, NeedsYou } from "./actions.js";
import { LastDay, Predicates, Spend } from "./charts.js";
import { keepToken, Refused, takeTokenFromLink, useAction, useLive } from "./client.js";
import { Digests } from "./history.js";
import { Queue } from "./queue.js";
import { Routines } from "./routines.js";
import { StoryDialog } from "./story.js";
import { Workers } from "./workers.js";

function SignIn(): JSX.Element {
  const submit = (event: Event): void => {
    event.preventDefault();
    keepToken(String(new FormData(event.currentTarget as HTMLFormElement).get("token")).trim());
  };
  return (
    <main class="alone">
      <h1>heartbeat</h1>
      <p>Open the link that "heartbeat serve" printed, or enter the token.</p>
      <form class="line" onSubmit={submit}>
        <input name="token" type="password" aria-label="Token" placeholder="Token" required />
        <button type="submit" class="primary">
          Open
        </button>
      </form>
    </main>
  );
}

function Header({ name, now, status }: Overview): JSX.Element {
  const action = useAction();
  const { healthy, paused, lastPulse, running, problems, channels } = status;
  const state = paused
    ? `Paused${paused.all ? " on all hosts" : ""}`
    : healthy
      ? "Healthy"
      : lastPulse
        ? "Unhealthy"
        : "Not started";
  const button = (label: string, path: string, question?: string, body?: object): JSX.Element => (
    <button type="button" onClick={() => (!question || confirm(question)) && action.send(path, body)}>
      {label}
    </button>
  );
  return (
    <header class="wide top">
      <div>
        <h1>
          <i class={`dot ${paused || !lastPulse ? "work" : healthy ? "quiet" : "broken"}`} />
          {state}
        </h1>
        <p>
          {[
            name,
            lastPulse && `last pulse ${formatRelative(Date.parse(lastPulse), Date.parse(now))}`,
            channels.length === 0 && "nobody is told",
          ]
            .filter(Boolean)
            .join(" · ")}
        </p>
      </div>
      <div class="buttons">
        {button("Pulse now", "fire")}
        {paused ? button("Resume", "resume", undefined, { all: paused.all }) : button("Pause", "pause")}
        {running.length > 0 && button("Kill", "kill", "End all running work, and pause?")}
      </div>
      <Failure action={action} />
      {problems.map((problem) => (
        <p key={problem} class={lastPulse ? "failure" : "failure mild"}>
          {problem}
        </p>
      ))}
    </header>
  );
}

function Page(): JSX.Element {
  const { data, error } = useLive<Overview>("state");
  const [subject, open] = useState<string>();
  const waiting = data?.status.needsYou.length ?? 0;
  useEffect(() => {
    document.title = `${waiting > 0 ? `(${waiting}) ` : ""}heartbeat`;
  }, [waiting]);
  if (error instanceof Refused) return <SignIn />;
  return (
    <main>
      {error && (
        <p class="wide failure" role="alert">
          {error.message}
        </p>
      )}
      {data && (
        <>
          <Header {...data} />
          <LastDay {...data} />
          <div class="column">
            <NeedsYou items={data.status.needsYou} open={open} />
            <Queue {...data} open={open} />
          </div>
          <div class="column">
            {data.status.fleet && <Workers fleet={data.status.fleet} now={data.now} />}
            <Routines {...data} open={open} />
            <Digests />
            <Spend {...data} />
            <Predicates predicates={data.predicates} open={open} />
          </div>
        </>
      )}
      {subject && (
        <StoryDialog
          key={subject}
          subject={subject}
          isOlder={!data?.items.some(({ id }) => id === subject)}
          open={open}
          close={() => open(undefined)}
        />
      )}
    </main>
  );
}

takeTokenFromLink();
addEventListener("hashchange", takeTokenFromLink);
render(<Page />, document.body);
