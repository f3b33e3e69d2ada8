import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import type { ItemDetail, ItemView } from "../../queue/views/views.js";
import { Block } from "./actions.js";
import { clock, useLive } from "./client.js";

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
  const { data, error } = useLive<{ digests: { at: string; text: string }[] }>("digests");
  if (!data?.digests.length) return <p class="empty">{error?.message ?? (data ? "There has been none yet." : "…")}</p>;
  return (
    <>
      {data.digests.map(({ at, text }) => (
        <Fold key={at} label={clock(at)}>
          <p class="said">{text}</p>
        </Fold>
      ))}
    </>
  );
}

export function OlderItems({ open }: { open(subject: string): void }): JSX.Element {
  const [page, setPage] = useState(0);
  const { data, error } = useLive<{ items: ItemView[]; more: boolean }>(`older?page=${page}`);
  if (!data?.items.length) return <p class="empty">{error?.message ?? (data ? "There are none." : "…")}</p>;
  return (
    <>
      <ul class="rows">
        {data.items.map(({ id, line, title, result, status }) => (
          <li key={id ?? line}>
            <button type="button" class="row" disabled={!id} onClick={() => open(id ?? "")}>
              <span class="title">
                {title}
                <small>{[id, result].filter(Boolean).join(" · ")}</small>
              </span>
              <span class={`tag ${status}`}>{status}</span>
            </button>
          </li>
        ))}
      </ul>
      <div class="buttons">
        {page > 0 && (
          <button type="button" onClick={() => setPage(page - 1)}>
            Newer
          </button>
        )}
        {data.more && (
          <button type="button" onClick={() => setPage(page + 1)}>
            Older
          </button>
        )}
      </div>
    </>
  );
}

function FileText({ id, query }: { id: string; query: string }): JSX.Element {
  const { data, error } = useLive<{ text: string }>(`items/${encodeURIComponent(id)}/file?${query}`);
  return <Block label="Its text" text={error?.message ?? (data ? data.text || "It is empty." : "…")} />;
}

export function Files({ item: { id, kept } }: { item: ItemDetail }): JSX.Element {
  const files = kept.flatMap(({ folder, paths }) =>
    paths.map((path) => ({ path, query: `${new URLSearchParams({ folder: folder.split("/").at(-1) ?? "", path })}` })),
  );
  return (
    <>
      {files.length > 0 && <h3>Files</h3>}
      {files.map(({ path, query }) => (
        <Fold key={query} label={path}>
          <FileText id={id ?? ""} query={query} />
        </Fold>
      ))}
    </>
  );
}
