/** At most `length` UTF-16 units, never cut inside a surrogate pair. */
export function clip(text: string, length: number): string {
  if (text.length <= length) return text;
  return `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** The end of a text, where a failing command says why. */
export function clipStart(text: string, length: number): string {
  if (text.length <= length) return text;
  return `…${text.slice(1 - length).replace(/^[\udc00-\udfff]/, "")}`;
}

/** The start and the end of a long text, which is where a report and a failure say what matters. */
export function abridge(text: string, length = 8000): string {
  return text.length <= length ? text : `${clip(text, length / 2)}\n${clipStart(text, length / 2 - 1)}`;
}

/** Without colour codes or other control characters, so that foreign text cannot steer a terminal. */
export function printable(text: string): string {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: the escape character starts a colour code
  return text.replace(/\x1b\[[0-9;?]*[A-Za-z]/g, "").replace(/[^\P{Cc}\n\t]/gu, "");
}

export function oneLine(text: string, length = 200): string {
  return clip(printable(text).replace(/\s+/g, " ").trim(), length);
}

export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount} ${amount === 1 ? noun : plural}`;
}

/** Cents, with more digits for an amount that would otherwise read as free. */
export function dollars(amount: number): string {
  return `$${amount.toFixed(amount > 0 && amount < 0.01 ? 4 : 2)}`;
}

export function shellQuote(word: string): string {
  return /^[\w@+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'"'"'`)}'`;
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}
