import type { ComponentChildren, JSX } from "preact";
import type { ItemDetail, ItemView } from "../../queue/views/views.js";
import type { Story } from "../reports/why.js";
import { type Action, useAction, useLive } from "./client.js";
import { Markdown } from "./markdown.js";

export function Failure({ action }: { action: Action }): JSX.Element | null {
  return action.error ? (
    <p class="failure" role="alert">
      {action.error}
    </p>
  ) : null;
}

/** Sends a form's fields, and empties it once that has gone well. */
export function submitting(action: Action, path: string): (event: Event) => void {
  return async (event) => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    const fields = [...new FormData(form)].filter(([, value]) => value !== "");
    if (await action.send(path, Object.fromEntries(fields))) form.reset();
  };
}

export function Block({
  label,
  text,
  isDiff,
}: {
  label: string;
  text: string | null;
  isDiff?: boolean;
}): JSX.Element | null {
  if (!text) return null;
  const kind = (line: string): string =>
    /^(diff|index|@@|\+\+\+|---) /.test(line) ? "hunk" : ({ "+": "added", "-": "removed" }[line[0] ?? ""] ?? "");
  return (
    <figure>
      <figcaption>{label}</figcaption>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: a block that scrolls must be reachable by keyboard */}
      <pre tabIndex={0}>
        {isDiff
          ? text.split("\n").map((line, index) => (
              <span key={index} class={kind(line)}>
                {`${line}\n`}
              </span>
            ))
          : text}
      </pre>
    </figure>
  );
}

function replyOf({ move, status, run, plan, diff }: ItemDetail): { hint: string; label: string } | undefined {
  if (move?.startsWith("heartbeat answer")) return { hint: "Your answer", label: "Answer" };
  // A command or a proposed mute has no agent who would read a remark.
  if (status === "review" && !run && (plan || diff)) return { hint: "Your remark", label: "Send back" };
  return status === "done" ? { hint: "What next?", label: "Follow up" } : undefined;
}

function Result({ note, run, fullResult }: ItemDetail): JSX.Element | null {
  if (note) return <p class="said">{note}</p>;
  if (run) return <Block label="Its output" text={fullResult} />;
  return fullResult ? <Markdown text={fullResult} /> : null;
}

/** What the item asks of its owner, and the buttons that answer it. `children` follow the result. */
export function Moves({
  item,
  open,
  isOlder,
  children,
}: {
  item: ItemDetail;
  open?(subject: string): void;
  isOlder?: boolean;
  children?: ComponentChildren;
}): JSX.Element {
  const action = useAction(open);
  const { id, status, note, mark } = item;
  const path = `items/${encodeURIComponent(id ?? "")}`;
  const isOpen = status !== "done" && status !== "cancelled";
  const asks = item.move?.startsWith("heartbeat answer");
  const reply = replyOf(item);
  const button = (label: string, move: string, kind = "", body = {}): JSX.Element => (
    <button type="button" class={kind} aria-disabled={action.busy} onClick={() => action.send(`${path}/${move}`, body)}>
      {label}
    </button>
  );
  return (
    <>
      {(note || !item.plan || item.diff) && <Result {...item} />}
      {children}
      {status === "review" && !item.plan && !item.diff && <Block label="With this input" text={item.prompt} />}
      {(isOpen || item.diff) && (
        <Block
          label={item.diff ? "The change" : "The plan"}
          text={item.diff ?? item.plan}
          isDiff={Boolean(item.diff)}
        />
      )}
      {reply && (
        <form class="line" onSubmit={submitting(action, `${path}/answer`)}>
          <input name="text" aria-label={reply.hint} placeholder={reply.hint} required autocomplete="off" />
          <button type="submit" class={asks ? "primary" : ""}>
            {reply.label}
          </button>
        </form>
      )}
      <div class="buttons">
        {status === "review" && button("Approve", "approve", "primary", { seen: mark })}
        {status === "waiting" && item.at && button("Run now", "run")}
        {!asks &&
          !note &&
          (isOpen ? !(status === "waiting" && item.at) : !isOlder) &&
          !["ready", "running", "review"].includes(status) &&
          button(isOpen ? "Retry" : "Run again", "retry", status === "failed" ? "primary" : "")}
        {isOpen && button("Cancel item", "cancel")}
      </div>
      <Failure action={action} />
    </>
  );
}

function Card({ id }: { id: string }): JSX.Element | null {
  const item = useLive<Story>(`why/${encodeURIComponent(id)}`).data?.item;
  return item ? <Moves item={item} /> : null;
}

const ASKS: Record<string, string> = { review: "needs your yes", blocked: "needs you", failed: "failed" };

export function NeedsYou({ items, open }: { items: ItemView[]; open(subject: string): void }): JSX.Element | null {
  if (items.length === 0) return null;
  return (
    <section class="needs" aria-labelledby="needs">
      <h2 id="needs">Needs you</h2>
      {items.slice(0, 5).map(({ id, line, title, status, note }) => (
        <article key={id ?? line}>
          <button type="button" class="row" disabled={!id} onClick={() => open(id ?? "")}>
            <span class="title">{title}</span>
            <span class={`tag ${status}`}>{ASKS[status]}</span>
          </button>
          {id ? <Card id={id} /> : <p class="said">{note}</p>}
        </article>
      ))}
      {items.length > 5 && <p class="empty">And {items.length - 5} more in the queue.</p>}
    </section>
  );
}
