// The library: the same functions that the command line calls.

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
export type { Priority, Status } from "./queue/format/item.js";
export { type ItemView, listItems } from "./queue/views/items.js";
export { type StatusReport, statusOf } from "./queue/views/status.js";
export { HeartbeatError } from "./system/error.js";
export { triage } from "./triage/triage.js";
export type { Entry } from "./workspace/journal/events.js";
export { findWorkspace, type OpenOptions, openWorkspace, type Workspace } from "./workspace/workspace.js";
