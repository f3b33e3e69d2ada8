import { unescape as decode } from "node:querystring";

/** fetch refuses an address with a user and password, so they move to a header. */
export function splitLogin(address: string | URL): { url: URL; login: Record<string, string> } {
  const url = new URL(address);
  if (!url.username && !url.password) return { url, login: {} };
  const pair = Buffer.from(decode(`${url.username}:${url.password}`)).toString("base64");
  url.username = "";
  url.password = "";
  return { url, login: { authorization: `Basic ${pair}` } };
}
