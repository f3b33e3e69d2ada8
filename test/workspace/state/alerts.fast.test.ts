import { expect, test } from "vitest";
import { decideAlert } from "../../../src/workspace/state/alerts.ts";

const alert = { key: "git", kind: "trouble", text: "It fails." };

test("an alert is sent when it starts, and a new text is only stored", () => {
  const { send, store } = decideAlert(undefined, alert, 1);
  expect([send, store]).toEqual([true, { ...alert, since: 1 }]);
  expect(decideAlert(store, alert, 2)).toEqual({ send: false });
  expect(decideAlert(store, { ...alert, text: "Still." }, 3)).toEqual({
    send: false,
    store: { ...store, text: "Still." },
  });
});
