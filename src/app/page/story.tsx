import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { dollars } from "../../system/text/text.js";
import type { Story } from "../reports/why.js";
import { Block, Moves } from "./actions.js";
import { clock, useLive } from "./client.js";
import { Files, Fold } from "./history.js";

function Transcript({ id }: { id: string }): JSX.Element {
  const { data } = useLive<{ transcript: string }>(`items/${encodeURIComponent(id)}/transcript`);
  return <Block label="The latest run" text={data ? data.transcript || "There is none on this host." : "…"} />;
}

/** Why an item, or a predicate, came to be as it is. */
export function StoryDialog({
  subject,
  isOlder,
  open,
  close,
}: {
  subject: string;
  isOlder: boolean;
  open(subject: string): void;
  close(): void;
}): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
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
      {item && (
        <Moves item={item} open={open} isOlder={isOlder}>
          <Files key={item.status} id={subject} />
        </Moves>
      )}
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
        <Fold label="Transcript">
          <Transcript id={subject} />
        </Fold>
      )}
    </dialog>
  );
}
