import fc from "fast-check";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { applyEdits } from "../../../src/queue/format/edit.ts";
import { parseQueue } from "../../../src/queue/format/parse.ts";
import { mergeQueueFiles } from "../../../src/queue/sync/merge-files.ts";
import { decodeText, encodeText } from "../../../src/system/text/encoding.ts";

const decode = (bytes) => decodeText(bytes, "HEARTBEAT.md");
const fileWith = (title, encoding) => `${encoding ? `---\nencoding: ${encoding}\n---\n` : ""}## Queue\n- ${title}\n`;

test.each([
  "Größe prüfen – „heute“ für 5 €",
  "L’été à Noël : « déjà vu », cœur, n°3",
  "¿Qué pasó? ¡Él llegó 1º!",
  "Informações, não é 20°C, 5 m², £3…",
  "Hääyö, blåbær, Þórður, “café”",
])("%s is read as Windows-1252 and written back the same", (title) => {
  const bytes = iconv.encode(fileWith(title), "windows-1252");
  const { text, form } = decode(bytes);
  expect([text, encodeText(text, form)]).toEqual([fileWith(title), bytes]);
});

test.each([
  ["shift_jis", "日本"],
  ["shift_jis", "確認"],
  ["shift_jis", "バックアップ"],
  ["gbk", "检查备份"],
  ["gbk", "是"],
  ["big5", "檢查備份"],
  ["euc-kr", "백업 확인"],
  ["windows-1251", "Проверить почту"],
  ["windows-1250", "Zażółć"],
  ["macintosh", "Résumé prüfen"],
])("%s (%s) is refused until the setting names it", (encoding, title) => {
  expect(() => decode(iconv.encode(fileWith(title), encoding))).toThrow(/HEARTBEAT.md:2: .*"encoding: /);
  expect(decode(iconv.encode(fileWith(title, encoding), encoding)).text).toBe(fileWith(title, encoding));
});

test("a file that was saved as UTF-8 since is read as that", () => {
  for (const text of [fileWith("Grüße", "windows-1252"), fileWith("日本語", "shift_jis")])
    expect(decode(Buffer.from(text)).text).toBe(text);
});

test("an unknown encoding, a wrong one and a mixture are refused with their line", () => {
  expect(() => decode(Buffer.from(fileWith("x", "klingon")))).toThrow(/:2: encoding "klingon" is not known/);
  expect(() => decode(Buffer.from(fileWith("é", "shift_jis"), "latin1"))).toThrow(/:5: this is not shift_jis/);
  expect(() => decode(Buffer.concat([Buffer.from(fileWith("café")), Buffer.from("- café", "latin1")]))).toThrow(
    /:2: this is UTF-8, but line 3/,
  );
});

test.each([undefined, "shift_jis", "windows-1251"])("any item reads back from a file with encoding %s", (declared) => {
  const { text, form } = decode(
    iconv.encode(fileWith(declared ? "Да" : "Grüße", declared), declared ?? "windows-1252"),
  );
  const anyText = fc
    .array(fc.constantFrom(..."aZ éÃ©ÖÐ¥‾\\~日😀я€“ƒ\ufffd*", "&#233;"), { minLength: 1 })
    .map((parts) => `x${parts.join("")}x`);
  fc.assert(
    fc.property(anyText, (words) => {
      const item = { id: "a1", title: words, prompt: words, run: words, result: words };
      const edited = applyEdits({ ...parseQueue(text, "UTC"), form }, [{ op: "add", item }]);
      const back = decode(encodeText(edited.lines.join(""), form));
      expect([back.form, parseQueue(back.text, "UTC").items[1]]).toMatchObject([form, item]);
    }),
    { seed: 1 },
  );
});

test("a merge that brings in what the code page lacks is saved as UTF-8", () => {
  const [base, ours] = ["Grüße", "Grüße\n- mine"].map((title) => iconv.encode(fileWith(title), "windows-1252"));
  const { bytes } = mergeQueueFiles(
    { base, ours, theirs: Buffer.from(fileWith("Grüße\n- 日本語")) },
    "HEARTBEAT.md",
    "UTC",
  );
  expect(bytes.toString()).toBe(`\ufeff${fileWith("Grüße\n- 日本語\n- mine")}`);
});
