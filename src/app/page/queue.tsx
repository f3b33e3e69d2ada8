import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { ItemView } from "../../queue/views/views.js";
import { dollars } from "../../system/text/text.js";
import { formatRelative } from "../../system/time/duration.js";
import type { OlderPage } from "../reports/history.js";
import type { Overview } from "../reports/overview.js";
import { Failure, submitting } from "./actions.js";
import { clock, SLOW_MS, useAction, useLive } from "./client.js";
import { Fold } from "./history.js";

function factsOf(
  { id, priority, agent, run, cost, until, note, result, status }: ItemView,
  now: number,
  finished?: string | null,
): string {
  const state = (until && `ready ${formatRelative(Date.parse(until), now)}`) || note || (status === "done" && result);
  return [
    id,
    finished && clock(finished),
    priority !== "p2" && priority,
    run ? "command" : agent,
    cost > 0 && dollars(cost),
    state,
  ]
    .filter(Boolean)
    .join(" · ");
}

interface Listing {
  now: string;
  open(subject: string): void;
}

function Rows({ items, finished, now, open }: Listing & Pick<Overview, "items" | "finished">): JSX.Element {
  return (
    <ul class="rows">
      {items.map((item) => (
        <li key={item.id ?? item.line}>
          <button type="button" class="row" disabled={!item.id} onClick={() => open(item.id ?? "")}>
            <span class="title">
              {item.title}
              <small>{factsOf(item, Date.parse(now), finished[item.id ?? ""])}</small>
            </span>
            <span class={`tag ${item.status}`}>{item.status}</span>
          </button>
        </li>
      ))}
    </ul>
  );
}

function OlderItems(listing: Listing): JSX.Element {
  const [page, setPage] = useState(0);
  const { data, error } = useLive<OlderPage>(`older?page=${page}`, SLOW_MS);
  const turn = (label: string, to: number): JSX.Element => (
    <button type="button" onClick={() => setPage(to)}>
      {label}
    </button>
  );
  return (
    <>
      {(error || !data?.items.length) && <p class="empty">{error?.message ?? (data ? "There are none." : "…")}</p>}
      {data && <Rows {...data} {...listing} />}
      <div class="buttons">
        {page > 0 && turn("Newer", page - 1)}
        {data?.more && turn("Older", page + 1)}
      </div>
    </>
  );
}

export function Queue({ items, agents, now, finished, open }: Overview & { open(subject: string): void }): JSX.Element {
  const action = useAction();
  return (
    <section aria-labelledby="queue">
      <h2 id="queue">Queue</h2>
      <form class="line add" onSubmit={submitting(action, "items")}>
        <input name="title" aria-label="New item" placeholder="What should be done?" required autocomplete="off" />
        <select name="priority" aria-label="Priority">
          <option value="">Priority</option>
          {["p0", "p1", "p2", "p3"].map((priority) => (
            <option key={priority}>{priority}</option>
          ))}
        </select>
        <select name="agent" aria-label="Agent">
          <option value="">Any agent</option>
          {agents.map((agent) => (
            <option key={agent}>{agent}</option>
          ))}
        </select>
        <button type="submit" class="primary">
          Add
        </button>
      </form>
      <Failure action={action} />
      {items.length === 0 && <p class="empty">Nothing is queued, and nothing is being spent.</p>}
      <Rows items={items} finished={finished} now={now} open={open} />
      <Fold label="Older items">
        <OlderItems now={now} open={open} />
      </Fold>
    </section>
  );
}
