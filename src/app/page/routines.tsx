import type { JSX } from "preact";
import type { Overview } from "../reports/overview.js";
import { Failure } from "./actions.js";
import { clock, useAction } from "./client.js";

export function Routines({ routines, open }: Overview & { open(subject: string): void }): JSX.Element | null {
  const action = useAction(open);
  if (routines.length === 0) return null;
  return (
    <section aria-labelledby="routines">
      <h2 id="routines">Routines</h2>
      <ul class="rows">
        {routines.map(({ id, title, every, next, problem }) => (
          <li key={id} class="routine">
            <span class="title">
              {title}
              <small>
                {problem ??
                  [next && `next ${clock(next)}`, every?.replaceAll(" ", "\u00a0")].filter(Boolean).join(" · ")}
              </small>
            </span>
            {!problem && (
              <button
                type="button"
                aria-label={`Run now: ${title}`}
                aria-disabled={action.busy}
                onClick={() => action.send(`items/${encodeURIComponent(id)}/run`)}
              >
                Run now
              </button>
            )}
          </li>
        ))}
      </ul>
      <Failure action={action} />
    </section>
  );
}
