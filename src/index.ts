// The library: the same functions that the command line calls.

export { beat as pulse } from "./beat.js";
export { runTick as tick, wake } from "./chain.js";
export { type Addition, addItem } from "./owner/add.js";
export { kill, pause, resume } from "./owner/brakes.js";
export { initWorkspace } from "./owner/init.js";
export { answerItem, approveItem, cancelItem, retryItem } from "./owner/moves.js";
export type { Beat } from "./pulse/pulse.js";
export type { Priority, Status } from "./queue/item.js";
export { reflect } from "./reflect/reflect.js";
export { type Digest, digestOf } from "./reports/digest.js";
export { digestText } from "./reports/digest-text.js";
export { type ItemView, listItems } from "./reports/items.js";
export { type StatusReport, statusOf } from "./reports/status.js";
export { HeartbeatError } from "./system/error.js";
export { triage } from "./triage/triage.js";
export type { Entry } from "./workspace/events.js";
export { findWorkspace, type OpenOptions, openWorkspace, type Workspace } from "./workspace/workspace.js";
