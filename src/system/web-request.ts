import { unescape as decode } from "node:querystring";

type Variables = Record<string, string | undefined>;

interface WebRequest {
  method?: string;
  headers?: Record<string, string>;
  body?: string;
  redirect?: "manual";
  signal: AbortSignal;
}

export interface WebAnswer {
  ok: boolean;
  status: number;
  headers: { get(name: string): string | null };
  text: string;
  bytes: Buffer;
  /** Where any redirects led. */
  url: string;
}

/** The proxy for an address. As in curl, a name in NO_PROXY covers the names below it. */
export function proxyFor(env: Variables, { protocol, hostname, port }: URL): string | undefined {
  const read = (name: string): string | undefined => env[name] || env[name.toUpperCase()];
  const isSecure = protocol === "https:";
  const proxy = read(isSecure ? "https_proxy" : "http_proxy");
  const names = [hostname, `${hostname}:${port || (isSecure ? 443 : 80)}`, hostname.replace(/^\[|\]$/g, "")];
  const isExempt = (read("no_proxy") ?? "")
    .split(/[\s,]+/)
    .map((entry) => entry.toLowerCase().replace(/^\*?\./, ""))
    .some((entry) => entry === "*" || (entry && names.some((name) => `.${name}`.endsWith(`.${entry}`))));
  if (!proxy || isExempt) return undefined;
  return proxy.includes("://") ? proxy : `http://${proxy}`;
}

/** Node's fetch refuses an address with a user and password, and knows no proxy. This takes both. */
export async function webRequest(env: Variables, address: string | URL, request: WebRequest): Promise<WebAnswer> {
  const url = new URL(address);
  const login = (url.username || url.password) && Buffer.from(decode(`${url.username}:${url.password}`));
  url.username = "";
  url.password = "";
  const headers = { ...(login && { authorization: `Basic ${login.toString("base64")}` }), ...request.headers };
  const read = async (
    response: Omit<WebAnswer, "text" | "bytes"> & { arrayBuffer(): Promise<ArrayBuffer> },
  ): Promise<WebAnswer> => {
    const bytes = Buffer.from(await response.arrayBuffer());
    const { ok, status, headers, url } = response;
    return { ok, status, headers, url, bytes, text: new TextDecoder().decode(bytes) };
  };
  const proxy = proxyFor(env, url);
  if (!proxy) return read(await fetch(url, { ...request, headers }));

  const { default: undici } = await import("undici");
  // Many proxies open a tunnel only to port 443, so plain HTTP is handed over as it is.
  const dispatcher = new undici.ProxyAgent({ uri: proxy, proxyTunnel: false });
  try {
    return await read(await undici.fetch(url, { ...request, headers, dispatcher }));
  } finally {
    await dispatcher.destroy();
  }
}

/** Why a request got no answer. It names no address, which is often a secret. */
export function whyUnreachable(env: Variables, address: string | URL, error: unknown): string {
  const { name, cause } = error as Error & { cause?: { code?: unknown } };
  const proxy = URL.canParse(String(address)) && proxyFor(env, new URL(address));
  if (proxy && !(/^https?:/i.test(proxy) && URL.canParse(proxy)))
    return "could not be reached: HTTPS_PROXY and HTTP_PROXY must be addresses such as http://host:3128";
  const code = typeof cause?.code === "string" ? cause.code : name;
  return `could not be reached${proxy ? " through the proxy" : ""} (${code})`;
}
