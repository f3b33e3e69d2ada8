import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { BEARER, receiver, signedByGitHub } from "../../support/webhooks.ts";

const FORM = "application/x-www-form-urlencoded";

/** Sends each `[body, headers, evidence]`, and expects that evidence, or else the body. */
async function expectEvidence(cases) {
  const { statuses, evidence } = await receiver();
  await statuses(...cases.map(([body, headers]) => [body, { ...BEARER, ...headers }]));
  expect(await evidence()).toEqual(cases.map(([body, , expected = body]) => expected));
}

test("GitHub's payload loses only its API links", async () => {
  const { statuses, evidence } = await receiver();
  const kept = {
    target_url: "https://ci.example/api/v3/1",
    check_run: { details_url: "https://ci.example/2", conclusion: null, url: "https://ci.example/3" },
    logs_url: "https://api.github.com/repos/acme/site/actions/runs/1/logs",
    client_payload: { node_id: "web-3", comments_url: "mine" },
  };
  const sender = {
    url: "https://api.github.com/users/a",
    node_id: "U_1",
    repos_url: "https://api.github.com/users/a/r",
  };
  const large = '{"client_payload":{"order":12345678901234567891}}';
  const event = { "x-github-event": "status" };
  await statuses(await signedByGitHub(JSON.stringify({ ...kept, sender }), event), await signedByGitHub(large, event));
  expect(await evidence()).toEqual([`status\n${JSON.stringify({ ...kept, sender: {} })}`, `status\n${large}`]);
});

test("what curl -d calls a form stays as it was typed unless it is one", () =>
  expectEvidence(
    [
      ['{"link":"https://a.example/?x=1&payload=2","sum":"1+1=2, 100%"}'],
      ['"a=b"'],
      ["build failed: a+b=c & 5% left"],
      ['<alert level="high"/>'],
      ["https://ci.example/find?q=a+b&page=2"],
      ["msg=C++ is at 100%&to=a%40b+c", '{"msg":"C++ is at 100%","to":"a@b c"}'],
      ["payload=%7B%7D&host=web1", '{"payload":"{}","host":"web1"}'],
      ["payload=%7B%7D", "{}"],
    ].map(([body, expected]) => [body, { "content-type": FORM }, expected]),
  ));

test("a multipart form keeps its fields and the text of its files", async () => {
  const form = new FormData();
  form.append("payload", "Zoë");
  form.append("log", new Blob(["it broke"]), "build.log");
  form.append("shot", new Blob([Buffer.from([0x89, 0, 1])]), "a.png");
  await expectEvidence([[form, {}, '{"payload":"Zoë","log":"(file build.log)\\nit broke","shot":"(file a.png)"}']]);
});

test("a body is read in its charset", () =>
  expectEvidence([
    [iconv.encode("Grüße, 5 €", "cp1252"), { "content-type": "text/plain; charset=ISO-8859-1" }, "Grüße, 5 €"],
    [iconv.encode("日本語", "sjis"), { "content-type": 'text/plain; charset="Shift_JIS"' }, "日本語"],
    [Buffer.from('\ufeff{"a":"é"}', "utf16le"), { "content-type": "application/json" }, '{"a":"é"}'],
    ['\ufeff{"a":"é"}', { "content-type": "application/json" }, '{"a":"é"}'],
    ['{"page":"<meta charset=koi8-r>é"}', { "content-type": "application/json" }],
    ["city=%CC%E8%F0", { "content-type": `${FORM}; charset=windows-1251` }, '{"city":"Мир"}'],
  ]));

test("a compressed body is inflated", () =>
  expectEvidence(
    [
      ["gzip", gzipSync],
      ["X-Gzip", gzipSync],
      ["deflate", deflateSync],
      ["deflate", deflateRawSync],
      ["br", brotliCompressSync],
      ["gzip, br", (text) => brotliCompressSync(gzipSync(text))],
      ["identity", (text) => text],
      ["", gzipSync],
    ].map(([encoding, pack]) => [pack("disk full"), { "content-encoding": encoding }, "disk full"]),
  ));

test("a body that inflates past the limit or cannot be read is refused, and the log says why", async () => {
  const { statuses, spooled, space } = await receiver();
  const large = gzipSync(Buffer.alloc(2 ** 20 + 1, "x"));
  expect(
    await statuses(
      [large, { ...BEARER, "content-encoding": "gzip" }],
      [large, { "content-encoding": "gzip" }],
      [large.subarray(0, 30), { ...BEARER, "content-encoding": "gzip" }],
      ["x", { ...BEARER, "content-encoding": "zstd" }],
    ),
  ).toEqual([413, 401, 400, 400]);
  expect(await spooled()).toEqual([]);
  expect(space.read(".heartbeat/logs/2027-01-04.log")).toMatch(/webhook for in was refused.*zstd/);
});

test("a body that is sent in chunks, with no length, is taken up to the limit", async () => {
  const { statuses, evidence } = await receiver();
  const [body, headers] = await signedByGitHub('{"state":"failed"}');
  const chunked = (text) => new Blob([text]).stream();
  expect(await statuses([chunked(body), headers], [chunked("x".repeat(2 ** 20 + 1)), BEARER])).toEqual([202, 413]);
  expect(await evidence()).toEqual([body]);
});

test("bodies that cannot be read count towards the rate", async () => {
  const { statuses } = await receiver({ more: "rate: 1" });
  const broken = ["x", { ...BEARER, "content-encoding": "gzip" }];
  expect(await statuses(broken, broken)).toEqual([400, 429]);
});
