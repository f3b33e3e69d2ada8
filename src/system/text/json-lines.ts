export function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    return text[0] === "{" || /^\s*\{/.test(text) ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}

/** The JSON objects among a text's lines. Other lines, and torn ones, are passed over. */
export function jsonLines(text: string): Record<string, unknown>[] {
  return text
    .split("\n")
    .map(parseObject)
    .filter((entry) => entry !== undefined);
}
