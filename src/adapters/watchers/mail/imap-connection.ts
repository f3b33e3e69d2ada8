import { isIPv4 } from "node:net";
import { ImapFlow, type ImapFlowError, type ImapFlowOptions } from "imapflow";
import { explain, HeartbeatError, refuse } from "../../../system/error.js";
import { didYouMean } from "../../../system/text/did-you-mean.js";
import { oneLine } from "../../../system/text/text.js";

const PATIENCE_MS = 20_000;

type Server = ImapFlowOptions & { host: string; port: number };

export interface Account {
  server: Server;
  user: string;
  password: string;
  /** The variable that holds the password. */
  secret: string;
  folder: string;
}

export interface Folder {
  validity: string;
  size: number;
}

/** How to reach `HOST`, `HOST:PORT`, `imaps://…` or `imap://…`. A password never crosses a network without TLS. */
export function parseServer(typed: string): Server {
  const address = typed.includes("://") ? typed : `${typed.endsWith(":143") ? "imap" : "imaps"}://${typed}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  // What was typed is not repeated, since it may hold a password.
  if (!url?.hostname || !/^imaps?:$/.test(url.protocol) || url.username || url.password || url.pathname.length > 1) {
    refuse(
      "usage",
      '"server" is not a mail server\'s address.',
      "Write imap.example.com, or imap://mail.example.com:143 for STARTTLS, with no user or folder in it.",
    );
  }
  const host = url.hostname.replace(/^\[|\]$/g, "").toLowerCase();
  if (url.protocol === "imaps:") return { host, port: Number(url.port || 993), secure: true };
  const server = { host, port: Number(url.port || 143), secure: false };
  const isLoopback = host === "localhost" || host === "::1" || (isIPv4(host) && host.startsWith("127."));
  // A bridge on this machine has no TLS, or a certificate that it made itself.
  return isLoopback ? { ...server, tls: { rejectUnauthorized: false } } : { ...server, doSTARTTLS: true };
}

function refuseFailure(error: ImapFlowError, { server, user, secret }: Account): never {
  const place = `${server.host}:${server.port}`;
  const code = error.code ?? "";
  const said = oneLine(error.responseText ?? error.reason ?? explain(error), 100).replace(/\.$/, "");
  if (error.authenticationFailed && error.serverResponseCode !== "UNAVAILABLE") {
    const remedy = `Check "user", and ${secret} in .env. Many providers want an app password.`;
    refuse("settings", `${place} refused the login of ${user}: ${said}.`, remedy);
  }
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID")
    refuse("host", `The certificate of ${place} is for another name.`, 'Set "server" to the name in it.');
  if (/CERT|UNABLE_TO_VERIFY/.test(code)) {
    const remedy = "To trust your own, name its file in NODE_EXTRA_CA_CERTS in .env.";
    refuse("host", `The certificate of ${place} is not trusted: ${said}.`, remedy);
  }
  if (/^ERR_SSL_(WRONG_VERSION|PACKET_LENGTH)/.test(code))
    refuse("host", `${place} does not start with TLS.`, `For STARTTLS, set "server" to imap://${place}.`);
  if (error.tlsFailed)
    refuse("host", `${place} gave no TLS, so the password was not sent: ${said}.`, "Use its TLS port, usually 993.");
  if (code === "ENOTFOUND" || code === "EAI_AGAIN")
    refuse("host", `The name ${server.host} was not found.`, 'Check "server" and the network.');
  if (code === "ECONNREFUSED") refuse("host", `Nothing listens at ${place}.`, 'Check "server" and its port.');
  if (/TIME(D)?OUT/.test(code)) {
    const hint = server.secure ? "" : ` If that port starts with TLS, write imaps://${place}.`;
    refuse("host", `${place} did not answer in time.`, `Check "server" and the network.${hint}`);
  }
  refuse("host", `The mail at ${place} could not be read: ${said}.`, "The next run goes on from the same message.");
}

async function refuseFolder(client: ImapFlow, { folder, user }: Account): Promise<never> {
  const paths = (await client.list()).map(({ path }) => path);
  refuse("settings", `${user} has no folder "${folder}".`, didYouMean(folder, paths));
}

/** Opens the folder read-only, so that the server itself keeps every flag as it is. */
export async function withMailbox<T>(
  account: Account,
  read: (client: ImapFlow, folder: Folder) => Promise<T>,
): Promise<T> {
  const client = new ImapFlow({
    ...account.server,
    auth: { user: account.user, pass: account.password },
    logger: false,
    disableAutoIdle: true,
    connectionTimeout: PATIENCE_MS,
    greetingTimeout: PATIENCE_MS,
    socketTimeout: PATIENCE_MS,
  });
  // A lost connection also fails the command that waits, but only this event says why.
  let lost: Error | undefined;
  client.on("error", (error: Error) => {
    lost ??= error;
  });
  try {
    await client.connect();
    const { uidValidity, exists } = await client
      .mailboxOpen(account.folder, { readOnly: true })
      .catch((error: ImapFlowError) => (error.mailboxMissing ? refuseFolder(client, account) : Promise.reject(error)));
    const result = await read(client, { validity: String(uidValidity), size: exists });
    await client.logout().catch(() => undefined);
    return result;
  } catch (error) {
    if (error instanceof HeartbeatError) throw error;
    return refuseFailure(lost ?? (error as Error), account);
  } finally {
    client.close();
  }
}
