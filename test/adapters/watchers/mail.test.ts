import { chmodSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { watchImap } from "../../../src/adapters/watchers/mail/imap.ts";
import { parseServer, withMailbox } from "../../../src/adapters/watchers/mail/imap-connection.ts";
import { watchMaildir } from "../../../src/adapters/watchers/mail/maildir.ts";
import { dovecot, lacksDovecot, PASSWORD } from "../../support/dovecot.ts";
import { folder, HOUR, scratch, workspace } from "../../support/space.ts";

const base64 = (text, encoding?) => Buffer.from(text, encoding).toString("base64").replace(/.{76}/g, "$&\r\n");
const mail = (subject, rest = "\r\nHello") => `From: a@example.com\r\nSubject: ${subject}\r\n${rest}\r\n`;
const multipart = (kind, ...parts) =>
  `MIME-Version: 1.0\r\nContent-Type: multipart/${kind}; boundary=${kind}\r\n\r\n${parts.map((part) => `--${kind}\r\n${part}\r\n`).join("")}--${kind}--`;
const attachment = (size) =>
  `Content-Type: application/pdf\r\nContent-Disposition: attachment; filename*=utf-8''M%C3%A4rz.pdf\r\nContent-Transfer-Encoding: base64\r\n\r\n${base64("x".repeat(size))}`;
const LATIN_HTML = `Content-Type: text/html; charset=iso-8859-1\r\nContent-Transfer-Encoding: base64\r\n\r\n${base64("<style>p{}</style><p>Fällig\tam 3.</p>", "latin1")}`;
const invoice = (size) =>
  mail(
    `=?utf-8?B?${base64("Grüße\nund mehr")}?=`,
    multipart("mixed", attachment(size), multipart("alternative", "Content-Type: text/plain\r\n\r\n", LATIN_HTML)),
  );
const INVOICE = "Grüße und mehr | From: <a@example.com> | Attachments: März.pdf | Fällig am 3.";
const textsOf = (lines) => lines.map((line) => line.split("\t")[1]);
const subjectsOf = (lines) => textsOf(lines).map((text) => text.split(" | ")[0]);

describe.skipIf(lacksDovecot)("imap", () => {
  async function mailbox() {
    const server = await dovecot();
    const state = scratch().root;
    vi.stubEnv("IMAP_PASSWORD", PASSWORD);
    onTestFinished(() => void vi.unstubAllEnvs());
    const watch = (name = "INBOX", address = `imap://127.0.0.1:${server.port}`) =>
      watchImap([address, "owner", name], state);
    return { ...server, watch };
  }

  test("each new message is reported once, decoded, and stays unread", async () => {
    const { client, watch } = await mailbox();
    await client.append("INBOX", mail("Backlog"));
    expect([await watch(), await watch()]).toEqual([[], []]);
    const own = mail("heartbeat: done", "Message-ID: <1.2@heartbeat.invalid>\r\n\r\nDone");
    for (const each of [invoice(10), invoice(3_000_000), mail("Long", `\r\n${"word\r\n".repeat(50_000)}`), own])
      await client.append("INBOX", each);
    const lines = await watch();
    expect(textsOf(lines)).toEqual([INVOICE, INVOICE, expect.stringMatching(/^Long \| \S+ \S+ \| [word ]{999}…$/)]);
    expect(new Set(lines.map((line) => line.split("\t")[0])).size).toBe(3);
    expect(await watch()).toEqual([]);
    expect(await client.status("INBOX", { unseen: true, recent: true })).toMatchObject({ unseen: 5, recent: 5 });

    await client.mailboxOpen("INBOX");
    for (const range of ["4:5", "1:*"]) {
      await client.messageDelete(range);
      expect(await watch()).toEqual([]);
    }
    await client.append("INBOX", mail("Next"));
    expect(subjectsOf(await watch())).toEqual(["Next"]);
  });

  test("a burst is spread over runs, and a damaged message holds up nothing", async () => {
    const { client, maildir, port, watch } = await mailbox();
    expect(await watch()).toEqual([]);
    const subjects = Array.from({ length: 830 }, (_, n) => `Mail ${n}`);
    for (const [n, subject] of subjects.entries()) writeFileSync(`${maildir}/new/${1000 + n}.test`, mail(subject));
    const [first, second] = [await watch(), await watch()];
    expect([first.length, second.length, await watch()]).toEqual([800, 30, []]);
    expect(subjectsOf([...first, ...second]).sort()).toEqual(subjects.sort());

    writeFileSync(`${maildir}/new/2000.test`, mail("Damaged"));
    chmodSync(`${maildir}/new/2000.test`, 0);
    await client.append("INBOX", mail("Sound"));
    expect(subjectsOf(await watch()).sort()).toEqual(["A mail that cannot be read", "Sound"]);
    expect(await watch()).toEqual([]);
    // Nor does it keep another watcher from taking stock.
    const other = [[`imap://127.0.0.1:${port}`, "owner"], scratch().root] as const;
    expect(await watchImap(...other)).toEqual([]);
    await client.append("INBOX", mail("Later"));
    expect(subjectsOf(await watchImap(...other))).toEqual(["Later"]);
  });

  test("a folder that the server renumbers gives neither its old mail again nor a gap", async () => {
    const { client, watch } = await mailbox();
    const start = Date.now() - 100 * HOUR;
    async function rebuild(hours) {
      await client.mailboxDelete("Aufträge").catch(() => {});
      await client.mailboxCreate("Aufträge");
      for (const [subject, hour] of Object.entries(hours))
        await client.append("Aufträge", mail(subject), [], new Date(start + hour * HOUR));
      return subjectsOf(await watch("Aufträge"));
    }
    expect(await rebuild({ gone: 0, a: 1, b: 2 })).toEqual([]);
    expect(await rebuild({ restored: 0, a: 1, b: 2, c: 2, d: 3 })).toEqual(["c", "d"]);
    expect(await rebuild({ older: 50, a: 50, d: 50, e: 51 })).toEqual(["e"]);
    expect(await watch("Aufträge")).toEqual([]);
  });

  test("each failure names its remedy, and a remote server without TLS gets no password", async () => {
    const { port, tlsPort, watch } = await mailbox();
    await expect(watch("INBOXX")).rejects.toThrow('no folder "INBOXX". The nearest known one is "INBOX"');
    await expect(watch("INBOX", `127.0.0.1:${port}`)).rejects.toThrow(`set "server" to imap://127.0.0.1:${port}`);
    await expect(watch("INBOX", `127.0.0.1:${tlsPort}`)).rejects.toThrow("Nothing listens");
    // The options for a remote server, turned on the local one.
    const server = { ...parseServer("imap://mail.example.com"), host: "127.0.0.1", port };
    const account = { server, user: "owner", password: PASSWORD, secret: "IMAP_PASSWORD", folder: "INBOX" };
    await expect(withMailbox(account, async () => {})).rejects.toThrow("the password was not sent");
    vi.stubEnv("IMAP_PASSWORD", "wrong");
    await expect(watch()).rejects.toThrow(/refused the login of owner.*IMAP_PASSWORD in .env/);
    vi.stubEnv("IMAP_PASSWORD", "");
    await expect(watch()).rejects.toThrow("IMAP_PASSWORD is not set");
  });

  test("as a predicate over TLS and as a gate over STARTTLS, with the password in .env", async () => {
    const { port, tlsPort, client, certificate } = await dovecot({ tls: true });
    const space = await workspace({
      at: "2026-03-02T10:30:00Z",
      routines: "- [ ] Sort the mail\n  - id: sort\n  - every: 1h\n  - run: cat >> sorted",
    });
    space.write(".env", `IMAP_PASSWORD='${PASSWORD}'\n`);
    const add = (...args) => space.cli("predicate", "add", "imap", "user=owner", ...args);
    await add(`server=127.0.0.1:${tlsPort}`, "route=notify");
    expect((await space.cli("predicate", "test", "imap")).stdout).toMatch(/NODE_EXTRA_CA_CERTS/);
    space.write(".env", `${space.read(".env")}NODE_EXTRA_CA_CERTS=${certificate}\n`);
    expect(await add(`server=imap://127.0.0.1:${port}`, "--gate", "sort")).toMatchObject({ code: 0 });
    for (const arrives of [false, false, true]) {
      if (arrives) await client.append("INBOX", invoice(10));
      await space.pulse();
      space.advance(HOUR);
    }
    expect(await space.journal("finding")).toMatchObject([{ evidence: expect.stringContaining(INVOICE) }]);
    expect(textsOf(space.lines("sorted"))).toEqual([INVOICE]);
  });
});

test("only a server on this machine may do without TLS", () => {
  for (const typed of ["example.com", "example.com:1993", "imaps://example.com/", "localhost"])
    expect(parseServer(typed)).toEqual({ host: expect.any(String), port: expect.any(Number), secure: true });
  for (const typed of ["example.com:143", "imap://example.com", "imap://127.example.com"])
    expect(parseServer(typed)).toEqual({ host: expect.any(String), port: 143, secure: false, doSTARTTLS: true });
  expect(parseServer("imap://[::1]:1143")).toMatchObject({ host: "::1", port: 1143 });
  for (const typed of ["", "https://example.com", "imaps://me:hunter2@example.com", "example.com/INBOX"])
    expect(() => parseServer(typed)).toThrow(/^"server" is not(?!.*hunter2)/);
});

test("a Maildir's mail is decoded and reported once, and a damaged one keeps its subject", async () => {
  const { root, env } = scratch();
  const files = folder(root, env);
  const watch = () => watchMaildir([root], `${root}/home`);
  await expect(watch()).rejects.toThrow("Name the Maildir itself");
  const nested = Array.from({ length: 400 }, (_, n) => `Content-Type: multipart/mixed; boundary=b${n}x\n\n--b${n}x\n`);
  files.write("new/1", invoice(10));
  files.write("new/2", mail("Nested", nested.join("")));
  mkdirSync(files.path("new/3"));
  expect(await watch()).toEqual([`1\t${INVOICE}`, expect.stringMatching(/^2\tNested .*cannot be read/)]);
  files.write("new/0", mail("Large", multipart("mixed", "\r\nSee the file", attachment(3_500_000))));
  expect(await watch()).toEqual([expect.stringMatching(/^0\tLarge .*März.pdf.*first 4 MB.* See the file$/)]);
  expect(await watch()).toEqual([]);
  expect(readdirSync(files.path("new"))).toEqual(["0", "1", "2", "3"]);
});

test("a gate passes on every mail of a burst", async () => {
  const space = await workspace({
    at: "2026-03-02T10:30:00Z",
    routines:
      '- [ ] Sort\n  - every: 1h\n  - run: cat >> sorted\n  - gate: "$HEARTBEAT_BIN" watch maildir . # heartbeat: findings=lines',
  });
  const subjects = Array.from({ length: 60 }, (_, n) => `Mail ${n}`);
  for (const [n, subject] of subjects.entries())
    space.write(`new/${100 + n}`, mail(subject, `\r\n${"word ".repeat(400)}`));
  await space.pulse();
  space.advance(HOUR);
  await space.pulse();
  expect(subjectsOf(space.lines("sorted"))).toEqual(subjects);
});
