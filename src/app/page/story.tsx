import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { dollars } from "../../system/text/text.js";
import type { Story } from "../reports/why.js";
import { Block, Moves } from "./actions.js";
import { useLive } from "./client.js";
import { Files } from "./history.js";

function Transcript({ id }: { id: string }): JSX.Element {
  const { data } = useLive<{ transcript: string }>(`items/${encodeURIComponent(id)}/transcript`);
  return <Block label="The latest run" text={data ? data.transcript || "There is none on this host." : "…"} />;
}

function clock(time: string | null): string {
  return new Date(time ?? "").toLocaleString(undefined, { weekday: "short", hour: "2-digit", minute: "2-digit" });
}

/** Why an item, or a predicate, came to be as it is. */
export function StoryDialog({ subject, close }: { subject: string; close(): void }): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const [showsTranscript, setShowsTranscript] = useState(false);
  const { data, error } = useLive<Story>(`why/${encodeURIComponent(subject)}`);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const item = data?.item;
  return (
    <dialog ref={dialog} onClose={close} aria-labelledby="subject">
      <header>
        <h2 id="subject">{item?.title ?? subject}</h2>
        <button type="button" onClick={() => dialog.current?.close()}>
          Close
        </button>
      </header>
      {error && <p class="failure">{error.message}</p>}
      {data && (
        <p>
          {item && <span class={`tag ${item.status}`}>{item.status}</span>}{" "}
          {[item?.id, item?.agent, dollars(data.cost)].filter(Boolean).join(" · ")}
        </p>
      )}
      {item && <Moves item={item} />}
      {item && <Files item={item} />}
      {item && <Block label="The command" text={item.run} />}
      {item && <Block label="The prompt" text={item.prompt} />}
      <h3>Why</h3>
      {data?.entries.length === 0 && <p class="empty">This host's journal has nothing about it.</p>}
      <ol class="story">
        {data?.entries.slice(-100).map(({ at, line }, index) => (
          <li key={index}>
            <time dateTime={at ?? ""}>{clock(at)}</time>
            <span>{line}</span>
          </li>
        ))}
      </ol>
      {item && (
        <details onToggle={(event) => setShowsTranscript(event.currentTarget.open)}>
          <summary>Transcript</summary>
          {showsTranscript && <Transcript id={subject} />}
        </details>
      )}
    </dialog>
  );
}
