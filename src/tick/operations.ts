import * as z from "zod";

const childSchema = z.object({
  title: z.string().min(1),
  prompt: z.string().nullish(),
  agent: z.string().nullish(),
  after: z.array(z.number()).nullish(),
});

const operationSchema = z.object({
  op: z.enum(["dispatch", "defer", "split", "merge", "ask", "cancel"]),
  item: z.string(),
  reason: z.string().nullish(),
  agent: z.string().nullish(),
  brief: z.string().nullish(),
  until: z.string().nullish(),
  children: z.array(childSchema).nullish(),
  into: z.string().nullish(),
  question: z.string().nullish(),
});

export type Operation = z.infer<typeof operationSchema>;

export const replySchema = z.object({ operations: z.array(operationSchema) });

/** An operation that is not valid is dropped, and its item counts as left out. */
export function readOperations(operations: unknown[]): Operation[] {
  return operations.flatMap((each) => operationSchema.safeParse(each).data ?? []);
}

export const looseReplySchema = z
  .object({ operations: z.array(z.unknown()) })
  .transform(({ operations }) => operations);
