import { expect, test } from "vitest";
import { channelKey, routeOf } from "../../../src/adapters/channels/destinations.js";
import { channels } from "../../../src/workspace/settings/channel-settings.js";

const plain = { type: "file", path: "plain" };
const team = { type: "file", path: "team", name: "team" };
const phone = { type: "telegram", token: "t", chat: "1", allow: "1", name: "phone" };

test.each([
  [[team, plain], {}, [1]],
  [[team, phone], {}, [0]],
  [[{ ...team, default: "no" }, phone], {}, [1]],
  [[plain, { ...team, default: "yes" }], {}, [0, 1]],
  [[plain, team], { to: ["team"] }, [1]],
  [[plain, team], { to: ["gone"] }, [0]],
  [[plain, phone], { source: "chat/telegram:1" }, [1]],
])("routes among %j a message with %j", (typed, message, expected) => {
  const notify = channels.parse(typed);
  expect(routeOf(notify, message).map((setting) => notify.indexOf(setting))).toEqual(expected);
});

test("naming a channel keeps its key", () => {
  expect(new Set(channels.parse([plain, { ...plain, name: "log" }]).map(channelKey)).size).toBe(1);
});
