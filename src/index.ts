// The library: the same functions that the command line calls. Its types must compile with no other package, so no
// module that it exports from may name a library or one of Node's types in an export. test/package.test.ts checks that.

import * as items from "./queue/views/items.js";
import * as status from "./queue/views/status.js";
import type { ItemView, StatusReport } from "./queue/views/views.js";
import type { Workspace } from "./workspace/workspace.js";

export { type Addition, addItem } from "./app/actions/add.js";
export { kill, pause, resume } from "./app/actions/brakes.js";
export { answerItem, approveItem, cancelItem, retryItem } from "./app/actions/item-actions.js";
export { runTick as tick, wake } from "./app/chain/chain.js";
export { pulseAndPoll as pulse } from "./app/chain/pulse-and-poll.js";
export { initWorkspace } from "./app/setup/init.js";
export { type Digest, digestOf } from "./digest/digest.js";
export { digestText } from "./digest/digest-text.js";
export { reflect } from "./digest/reflect.js";
export type { Beat } from "./pulse/pulse.js";
export type { ItemView, StatusReport } from "./queue/views/views.js";
export { HeartbeatError } from "./system/error.js";
export { triage } from "./triage/triage.js";
export type { Entry } from "./workspace/journal/events.js";
export type { ModelCall, Reply } from "./workspace/model.js";
export type { Message } from "./workspace/state/shapes.js";
export type { Priority, Status } from "./workspace/terms.js";
export { findWorkspace, type OpenOptions, openWorkspace, type Workspace } from "./workspace/workspace.js";

export const listItems: (workspace: Workspace) => ItemView[] = items.listItems;
export const statusOf: (workspace: Workspace) => StatusReport = status.statusOf;

declare global {
  // Merges with the real one, in a project that has the types of Node or of the DOM.
  interface AbortSignal {}
}
