import type { Edit } from "../../queue/format/edit.js";
import type { Change } from "../../queue/store/change-queue.js";

/** What a move does to its item, and through `others` to the rest of the file. */
export type Update = Pick<Extract<Edit, { op: "set" }>, "fields" | "addToPrompt"> &
  Pick<Change, "files" | "executable"> & { others?: Edit[] };
