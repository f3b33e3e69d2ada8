import type { JSX } from "preact";
import type { FleetView } from "../../queue/views/views.js";
import { formatRelative } from "../../system/time/duration.js";

const TAG_STYLES = { idle: "done", busy: "running", failing: "failed", lost: "failed" };

export function Workers({ fleet, now }: { fleet: FleetView; now: string }): JSX.Element {
  const when = (time: string): string => formatRelative(Date.parse(time), Date.parse(now));
  return (
    <section aria-labelledby="workers">
      <h2 id="workers">Workers</h2>
      {fleet.failure && fleet.asOf && <p class="empty">This is what the database said {when(fleet.asOf)}.</p>}
      {fleet.workers.length === 0 && <p class="empty">None is known. Start one with "heartbeat worker".</p>}
      <ul class="rows">
        {fleet.workers.map(({ name, tags, state, lastSeen, item, problem }, index) => (
          <li key={`${name}/${index}`}>
            <div class="row">
              <span class="title">
                {name}
                <small>{[tags.join(", "), `seen ${when(lastSeen)}`, item, problem].filter(Boolean).join(" · ")}</small>
              </span>
              <span class={`tag ${TAG_STYLES[state]}`}>{state}</span>
            </div>
          </li>
        ))}
      </ul>
    </section>
  );
}
