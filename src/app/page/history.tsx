import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import type { ItemFile } from "../reports/history.js";
import { Block } from "./actions.js";
import { clock, SLOW_MS, useLive } from "./client.js";
import { Markdown } from "./markdown.js";

/** Its content is fetched only while it is open. */
export function Fold({ label, children }: { label: string; children: ComponentChildren }): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  return (
    <details onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{label}</summary>
      {isOpen && children}
    </details>
  );
}

export function Digests(): JSX.Element {
  const { data, error } = useLive<{ digests: { at: string; text: string }[] }>("digests", SLOW_MS);
  const folds = data?.digests.map(({ at, text }) => (
    <Fold key={at} label={clock(at)}>
      <p class="said">{text}</p>
    </Fold>
  ));
  return (
    <section aria-labelledby="digests">
      <h2 id="digests">Digests</h2>
      {!folds?.length && <p class="empty">{error?.message ?? (data ? "None in the last 30 days." : "…")}</p>}
      {folds?.slice(0, 3)}
      {folds && folds.length > 3 && <Fold label="Earlier digests">{folds.slice(3)}</Fold>}
    </section>
  );
}

function FileText({ id, path }: { id: string; path: string }): JSX.Element {
  const { data, error } = useLive<{ text: string }>(
    `items/${encodeURIComponent(id)}/file?${new URLSearchParams({ path })}`,
    SLOW_MS,
  );
  if (!data?.text) return <p class="empty">{error?.message ?? (data ? "It is empty." : "…")}</p>;
  return /\.(md|markdown)$/i.test(path) ? <Markdown text={data.text} /> : <Block label="Its text" text={data.text} />;
}

export function Files({ id }: { id: string }): JSX.Element | null {
  const { data, error } = useLive<{ files: ItemFile[] }>(`items/${encodeURIComponent(id)}/files`, SLOW_MS);
  if (!data?.files.length) return error ? <p class="failure">{error.message}</p> : null;
  return (
    <div class="files">
      <h3>Files</h3>
      {data.files.map(({ name, path }) => (
        <Fold key={path} label={name}>
          <FileText id={id} path={path} />
        </Fold>
      ))}
    </div>
  );
}
