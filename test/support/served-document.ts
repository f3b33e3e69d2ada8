import { hashOf } from "../../src/system/hash.ts";
import { serve } from "./serve.ts";
import { scratch } from "./space.ts";

/** A document on loopback that the test changes, and a state folder for the watcher that reads it. */
export async function servedDocument() {
  const site = { body: "", status: 200, type: "text/xml", requests: [], state: scratch().root };
  const origin = await serve(({ url, headers }, response) => {
    if (url === "/moved") return response.writeHead(301, { location: "/news/latest" }).end();
    const etag = `"${hashOf(site.body, site.type)}"`;
    const status = site.status === 200 && headers["if-none-match"] === etag ? 304 : site.status;
    site.requests.push({ url, headers, status });
    response.writeHead(status, { etag, "content-type": site.type }).end(site.body);
  });
  return Object.assign(site, { origin, url: `${origin}/news/latest` });
}

/** Findings without their keys. */
export const withoutKeys = (lines) => lines.map((line) => line.split("\t")[1]);
