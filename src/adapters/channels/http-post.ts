import { oneLine } from "../../system/text/text.js";
import { SECOND } from "../../system/time/duration.js";
import { type WebAnswer, webRequest, whyUnreachable } from "../../system/web-request.js";
import type { Environment } from "../../workspace/workspace.js";
import { DeliveryError } from "./channel.js";

export const SEND_TIMEOUT = 20 * SECOND;

function retryAfterOf(response: WebAnswer, body: string): number | undefined {
  // Telegram and Discord say it in the body, in seconds. The header may also be a date.
  const stated = /"retry_after" ?: ?([\d.]+)/.exec(body)?.[1] ?? response.headers.get("retry-after");
  if (!stated) return undefined;
  return Number(stated) * SECOND || Math.max(0, Date.parse(stated) - Date.now()) || undefined;
}

/** Posts, and gives the answer's body. No error names the address, which is often the secret. */
export async function httpPost(
  env: Environment,
  url: string,
  body: object | string,
  headers: Record<string, string> = {},
  signal?: AbortSignal,
): Promise<string> {
  const isText = typeof body === "string";
  let response: WebAnswer;
  try {
    response = await webRequest(env, url, {
      method: "POST",
      headers: { "content-type": isText ? "text/plain; charset=utf-8" : "application/json", ...headers },
      body: isText ? body : JSON.stringify(body),
      // A redirected POST turns into a GET, which would look like a delivery.
      redirect: "manual",
      signal: signal ?? AbortSignal.timeout(SEND_TIMEOUT),
    });
  } catch (error) {
    throw new DeliveryError("passing", `It ${whyUnreachable(env, url, error)}.`);
  }
  const answer = response.text;
  if (response.ok) return answer;
  const { status } = response;
  const isPassing = status >= 500 || status === 408 || status === 429;
  const isOurs = [400, 413, 422].includes(status) && !/chat not found/.test(answer);
  const said = `It answered ${status}: ${oneLine(answer)}`;
  throw new DeliveryError(
    isPassing ? "passing" : isOurs ? "message" : "setup",
    said,
    retryAfterOf(response, answer),
    answer,
  );
}
