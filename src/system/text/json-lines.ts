/** The JSON objects among a text's lines. Other lines, and torn ones, are passed over. */
export function jsonLines(text: string): Record<string, unknown>[] {
  return text.split("\n").flatMap((line) => {
    try {
      return line.startsWith("{") ? JSON.parse(line) : [];
    } catch {
      return [];
    }
  });
}
