// A line's template is its words, with times left out and a mark for each part that varies. Lines with one template
// are one kind. Where in doubt a word stays: splitting a kind costs one judgement, and merging two can hide a fire.

/** Stands for a run of numbers, ids, paths and addresses. */
const VALUE = "*";
/** Stands for one word that was seen to vary, such as a user's name. */
const NAME = "<name>";

interface Variable {
  text: string;
  /** The measurements in it, such as 81 for "81%". Digits in an id, a path or an address are not among them. */
  numbers: number[];
}

export interface ParsedLine {
  /** Such as "sshd * Failed password for root from * port *". */
  template: string;
  /** One for each `*` of the template, in order. */
  variables: Variable[];
}

const MOST_CHARACTERS = 8000;
const MONTH =
  "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)";
const WEEKDAY = "(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?,? {1,2})?";
const CLOCK = String.raw`\d\d?:\d\d?:\d\d?(?:[.,:]\d{1,9})?(?![\d:]\w)(?: ?[ap]m\b)?(?:Z\b| ?[+-]\d\d:?\d\d\b| (?:UTC|GMT|[CEMP][SD]T|[CEW]ES?T|[BIJ]ST)\b)?`;
const DATE = [
  String.raw`\d{4}[-/.]\d\d[-/.]\d\d`,
  String.raw`\d\d?/\d\d?/(?:\d\d){1,2}`,
  String.raw`\d\d?[ /-]${MONTH}[ /-](?:\d\d){1,2}(?!:\d\d:\d\d(?!:))`,
  String.raw`${MONTH}[ -]{1,2}\d\d?(?:,? \d{4})?`,
].join("|");
const TIME = new RegExp(
  String.raw`(?<![\w/.-])${WEEKDAY}(?:${DATE})(?:[T:_ ,-]{1,2}${CLOCK}(?: (?:19|20)\d\d\b)?|(?![\w/.-]))|(?<![\w:.])${CLOCK}`,
  "gi",
);
// biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's colour codes start with one
const COLOUR = /\x1b\[[\d;]*[a-z]/gi;
/** What is left of syslog's "TIME host program[pid]:", perhaps after the name of its file. */
const SYSLOG_HOST = /^((?:\S+:)? +)([\w.-]+)(?= (?:[\w./()-]+\[\d+\]|kernel):)/;

const UNIT = String.raw`(?:%|[kmgt]i?b|b|bytes?|[mnµu]?s|sec(?:ond)?s?|min(?:ute)?s?|hours?|days?)(?![\w-])`;
const PIECE = new RegExp(
  [
    String.raw`(?<address>[a-z]{2,12}://[^\s"'<>]+|[a-z]:\\[^\s"',;]*|(?:[\da-f]{0,4}:){3,}[\da-f]{1,4}(?!\w))`,
    String.raw`(?<measure>-?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?(?: ?${UNIT}|[kmgt]?(?![\w/@-]|\.\w)))`,
    String.raw`[\w/\\~$À-ɏ\ufffd][\w./\\@%+~$À-ɏ\ufffd-]*`,
    // Some scripts have no spaces, and a number in such a sentence must not make all of it a value.
    String.raw`[^\s\x21-\x7e]+`,
  ].join("|"),
  "gi",
);

const TELLING_PART =
  /(?:^|[^a-z])(?:err(?:or|no|s?\b)|fail|fatal|panic|crit|alert|emerg|warn|severe|exception|(?:seg)?fault|corrupt|denied|deny|refus|timeout|unable|cannot|invalid|illegal|un(?:known|reach|avail|healthy|respons|stable)|offline|broken|crash|abort|kill|dead|overflow|overheat|read-?only|oom\b|leak|breach)|[a-z](?:error|exception)$/i;
const TELLING_WORD =
  /^(?:no|not|down|up|off|on|ok|bad|full|lost|low|high|slow|stuck|hung|stale|busy|gone|empty|reset|true|false|null|none|info|debug|notice|trace|start|stop|shutdown|reboot|success)$/i;

/** Whether a word says how things went. */
function isTelling(word: string): boolean {
  return TELLING_WORD.test(word) || TELLING_PART.test(word.replace(/([a-z])([A-Z])/g, "$1 $2"));
}

/** A small number after one of these says what happened, and is no measurement. */
const BEFORE_CODE = /^(?:\w*status(?:_?code)?|code|errno|signal|HTTP\/[\d.]+)$/i;
const ERROR_CODE = /^(?:[A-Z]{2,5}-\d{5}|HTTP\/[\d.]+)$/;
const PATH_OR_ADDRESS =
  /^[/\\~]|[/\\].*[/\\]|\w@[\w-]+\.|^[a-z\d.-]+\.(?:com|net|org|edu|gov|info|biz|local|lan|internal|arpa|[a-z\d-]+\.[a-z]{2})$|^[a-f]{8,}$/;

/** The word as it stands in a template, or undefined if it is a value. */
function fixedWord(word: string): string | undefined {
  if (ERROR_CODE.test(word)) return word;
  if (PATH_OR_ADDRESS.test(word)) return undefined;
  if (!/\d/.test(word)) return word;
  // An identifier such as ip6_route_lookup_failed or Http2StreamError has a digit, and still says something.
  const parts = word.match(/[A-Z]?[a-z]{3,}/g)?.filter((part) => /[aeiouy]/i.test(part) && /[g-z]/.test(part)) ?? [];
  const isHost = /^[a-z\d.-]+$/.test(word);
  const isAlarming = parts.some((part) => part.length > 4 && isTelling(part));
  const isIdentifier = !isHost && parts.length >= 2 && parts.join("").length > 0.6 * word.length;
  return isAlarming || isIdentifier ? word.replace(/\d+/g, "#") : undefined;
}

export function parseLine(line: string): ParsedLine {
  const text = line
    .slice(0, MOST_CHARACTERS)
    .replace(COLOUR, "")
    .replace(TIME, " ")
    .replace(SYSLOG_HOST, (all, space, host) => (isTelling(host) ? all : space));
  const tokens: string[] = [];
  const variables: Variable[] = [];
  for (const match of text.matchAll(PIECE)) {
    const { address, measure } = match.groups ?? {};
    const piece = match[0].replace(/(?<=[^.-])[.-]{1,9}$/, "");
    const previous = tokens.at(-1) ?? "";
    const isCode = /^-?\d{1,3}$/.test(piece) && BEFORE_CODE.test(previous);
    const word = isCode ? piece : address || measure ? undefined : fixedWord(piece);
    if (word !== undefined) {
      tokens.push(word);
      continue;
    }
    const numbers = measure ? [Math.min(Number.parseFloat(measure.replaceAll(",", "")), Number.MAX_VALUE)] : [];
    // A list is one kind, however long it is.
    const run = previous === VALUE ? variables.at(-1) : undefined;
    if (run) {
      run.text += ` ${piece}`;
      run.numbers.push(...numbers);
    } else {
      tokens.push(VALUE);
      variables.push({ text: piece, numbers });
    }
  }
  return { template: tokens.join(" "), variables };
}

/** A verb, a code, a constant, a function or a unit of systemd says what happened or to what, and so is kept. */
const NEVER_NAME = /^-?\d+$|^[A-Za-z]{3,}(?:ed|ing)$|^[A-Z][A-Z_#]{2,}$|^[a-z]+[A-Z][a-z]+|\.(?:service|timer|mount)$/;

function mayBeName(token: string): boolean {
  return token === VALUE || token === NAME || !(NEVER_NAME.test(token) || isTelling(token));
}

/** A name takes in the values beside it, since one with a digit, such as "web1", is read as part of them. */
function covers(template: string[], tokens: string[]): boolean {
  let at = 0;
  for (const [index, wanted] of template.entries()) {
    const start = at;
    if (wanted !== NAME) at += tokens[at] === wanted ? 1 : 0;
    else {
      if (tokens[at] === VALUE) at++;
      const word = tokens[at];
      if (word !== undefined && (at === start || word !== template[index + 1]) && mayBeName(word)) at++;
      if (tokens[at] === VALUE) at++;
    }
    if (at === start) return false;
  }
  return at === tokens.length;
}

function withNameAt(tokens: string[], index: number): string {
  return tokens
    .flatMap((token, at) => (at === index ? NAME : token === VALUE && Math.abs(at - index) === 1 ? [] : token))
    .join(" ");
}

/** Whether a line is of the kind that a template from `parseLine` or `kindSorter` describes. */
export function fitsTemplate(template: string, line: string): boolean {
  return covers(template.split(" "), parseLine(line).template.split(" "));
}

const BEFORE_NAME =
  /^(?:\w*user(?:_?name)?|login|account|\w*host(?:name)?|name|[a-z]{0,2}id|\w+[_-]id|for|from|by|as)$/i;
const MOST_TOKENS = 60;

function countWords(tokens: string[]): number {
  return tokens.filter((token) => token !== VALUE && token !== NAME).length;
}

/** How many words must have been seen in one place before the next is taken for a name. */
function namesNeeded(tokens: string[], index: number): number {
  if (countWords(tokens) < 3) return 20;
  if (BEFORE_NAME.test(tokens[index - 1] ?? "")) return 3;
  // The last word may be the whole message, after a logger's prefix.
  return tokens.slice(index + 1).every((token) => token === VALUE) ? 12 : 6;
}

/**
 * Makes a function that gives each line's template, starting from those that are `known`. Once several templates
 * differ in one word only, that word is taken for a name, and later lines share one template.
 */
export function kindSorter(known: Iterable<string> = []): (line: string) => string {
  const exact = new Set<string>();
  const withNames: string[][] = [];
  const siblings = new Map<string, number>();
  const widenings = (tokens: string[]): [string, number][] =>
    tokens.length > MOST_TOKENS || countWords(tokens) < 2
      ? []
      : tokens.flatMap((token, index): [string, number][] =>
          token !== NAME && token !== VALUE && mayBeName(token)
            ? [[withNameAt(tokens, index), namesNeeded(tokens, index)]]
            : [],
        );
  const add = (template: string): void => {
    const tokens = template.split(" ");
    exact.add(template);
    if (tokens.includes(NAME)) withNames.push(tokens);
    for (const [wider] of widenings(tokens)) siblings.set(wider, (siblings.get(wider) ?? 0) + 1);
  };
  const widen = (template: string): string => {
    const found = widenings(template.split(" ")).find(([wider, needed]) => (siblings.get(wider) ?? 0) >= needed);
    return found ? widen(found[0]) : template;
  };
  for (const template of known) add(template);
  return (line) => {
    const own = parseLine(line).template;
    if (exact.has(own)) return own;
    const tokens = own.split(" ");
    const template = withNames.find((each) => covers(each, tokens))?.join(" ") ?? widen(own);
    if (!exact.has(template)) add(template);
    return template;
  };
}

/** The lines of each kind by its template, in the order of their first lines. */
export function groupLines(lines: Iterable<string>, known: Iterable<string> = []): Map<string, string[]> {
  const templateOf = kindSorter(known);
  const groups = new Map<string, string[]>();
  for (const line of lines) {
    const template = templateOf(line);
    const group = groups.get(template);
    if (group) group.push(line);
    else groups.set(template, [line]);
  }
  return groups;
}
