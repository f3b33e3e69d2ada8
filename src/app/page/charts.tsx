import type { JSX } from "preact";
import { dollars } from "../../system/text/text.js";
import type { Cell, Overview, Watched } from "../reports/overview.js";

const CELL_NAMES: Partial<Record<Cell, string>> = {
  quiet: "quiet",
  work: "found something",
  broken: "broken",
  missed: "missed",
};

function Strip({ cells, label }: { cells: Cell[]; label: string }): JSX.Element {
  const said = Object.entries(CELL_NAMES).map(
    ([cell, name]) => `${cells.filter((each) => each === cell).length} ${name}`,
  );
  return (
    <div class="strip" role="img" aria-label={`${label}, in quarters of an hour: ${said.join(", ")}`}>
      {cells.map((cell, index) => (
        <i key={index} class={cell} />
      ))}
    </div>
  );
}

const STEPS = { pulses: "for scripts", findings: "for triage", tickets: "for the tick", done: "for agents" };

export function LastDay({ pulses, funnel }: Overview): JSX.Element {
  return (
    <section class="wide day" aria-labelledby="day">
      <h2 id="day">The last 24 hours</h2>
      <Strip cells={pulses} label="Pulses" />
      <p class="axis">
        <span>a day ago</span>
        <span class="legend">
          {Object.entries(CELL_NAMES).map(([cell, name]) => (
            <span key={cell}>
              <i class={cell} />
              {name}
            </span>
          ))}
        </span>
        <span>now</span>
      </p>
      <ol class="funnel">
        {funnel.map(({ step, count, cost }) => (
          <li key={step}>
            <b>{count}</b> {count === 1 ? step.replace(/s$/, "") : step}
            <small>
              {dollars(cost)} <span>{STEPS[step]}</span>
            </small>
          </li>
        ))}
      </ol>
    </section>
  );
}

export function Spend({ days, status }: Overview): JSX.Element {
  const today = status.spend.find(({ window }) => window === "day");
  const month = status.spend.find(({ window }) => window === "month");
  const budget = today?.budget ?? 0;
  const top = Math.max(budget, ...days.map(({ cost }) => cost), 0.01);
  const height = (cost: number): string => `${(100 * cost) / top}%`;
  return (
    <section aria-labelledby="spend">
      <h2 id="spend">Spend</h2>
      <p>
        <b class="figure">{dollars(today?.spent ?? 0)}</b> of {dollars(budget)} today
        <small>
          {dollars(month?.spent ?? 0)}
          {month?.budget ? ` of ${dollars(month.budget)}` : ""} this month
        </small>
      </p>
      <div
        class="bars"
        role="img"
        aria-label={`Spend by day: ${days.map(({ day, cost }) => `${day} ${dollars(cost)}`).join(", ")}`}
      >
        <span class="budget" style={{ bottom: height(budget) }}>
          budget
        </span>
        {days.map(({ day, cost }) => (
          <i
            key={day}
            class={cost > 0 && cost >= budget ? "broken" : "quiet"}
            style={{ height: height(cost) }}
            title={`${day}: ${dollars(cost)}`}
          />
        ))}
      </div>
      <p class="axis">
        <span>two weeks ago</span>
        <span>today</span>
      </p>
    </section>
  );
}

export function Predicates({ predicates, open }: { predicates: Watched[]; open(subject: string): void }): JSX.Element {
  return (
    <section aria-labelledby="predicates">
      <h2 id="predicates">Predicates</h2>
      {predicates.length === 0 && <p class="empty">None has run yet. Drop a script into predicates/, and pulse.</p>}
      <ul class="rows">
        {predicates.map(({ name, state, cause, history, judged, ignored }) => (
          <li key={name}>
            <button type="button" class="row" onClick={() => open(name)}>
              <span class="title">
                {name}
                <small>
                  {cause ??
                    (judged > 0
                      ? `${ignored} of ${judged} ignored this week (${Math.round((100 * ignored) / judged)}%)`
                      : "nothing found this week")}
                </small>
              </span>
              <span class={`tag ${state}`}>{state === "work" ? "firing" : state}</span>
            </button>
            <Strip cells={history} label={name} />
          </li>
        ))}
      </ul>
    </section>
  );
}
