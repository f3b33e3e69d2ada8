import { is, type TypeOf } from "../../../system/shape.js";

/** How many of a folder's last messages are remembered by their headers. */
export const REMEMBERED = 200;

/** How far a folder has been read. */
export const isPosition = is.object({
  /** Stands for the server, the user and the folder. */
  mailbox: is.string,
  /** UIDVALIDITY. When it changes, the server has given every message a new UID. */
  validity: is.string,
  lastUid: is.number,
  /** The messages up to `lastUid` that are new and not yet reported. */
  waiting: is.list(is.number),
  /** The latest arrival and last fingerprints of the other messages, which find the position again under new UIDs. */
  arrived: is.number,
  fingerprints: is.list(is.string),
});
export type Position = TypeOf<typeof isPosition>;

export interface Listed {
  uid: number;
  arrived: number;
  fingerprint: string;
}

/** The position once these messages, in the order of their UIDs, are reported or count as old. */
export function advance(position: Position, messages: Listed[], now: number): Position {
  return {
    ...position,
    // One date in the future must not make all later mail look old.
    arrived: messages.reduce((last, { arrived }) => Math.max(last, Math.min(arrived, now)), position.arrived),
    fingerprints: [...position.fingerprints, ...messages.map(({ fingerprint }) => fingerprint)].slice(-REMEMBERED),
  };
}

/** Which messages of a renumbered folder came after the position. */
export function findUnreported(position: Position, messages: Listed[]): Listed[] {
  const fingerprints = new Set(position.fingerprints);
  const known = messages.filter(({ fingerprint }) => fingerprints.has(fingerprint));
  // A move to another server may date all mail anew, and then only the order tells.
  const isRedated = known.length > 0 && known.every(({ arrived }) => arrived > position.arrived);
  const lastKnown = known.at(-1)?.uid ?? 0;
  // Dates are in whole seconds, so the order also breaks a tie.
  const isLater = ({ uid, arrived }: Listed): boolean =>
    isRedated || arrived === position.arrived ? uid > lastKnown : arrived > position.arrived;
  return messages.filter((message) => isLater(message) && !fingerprints.has(message.fingerprint));
}
