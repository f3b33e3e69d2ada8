import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { userInfo } from "node:os";
import { ImapFlow } from "imapflow";
import { onTestFinished, vi } from "vitest";
import { scratch } from "./space.ts";
import { lacks } from "./tools.ts";

const DOVECOT = "/usr/sbin/dovecot";
export const lacksDovecot = lacks(!existsSync("/usr/lib/dovecot/imap"));
export const PASSWORD = 'pa$s "wörd" #1';

async function freePorts(amount) {
  const servers = Array.from({ length: amount }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

/** Debian's Dovecot on loopback, as an ordinary user, with one account, "owner". */
export async function dovecot({ tls = false } = {}) {
  const { root, env } = scratch();
  const [port, tlsPort] = await freePorts(2);
  const user = process.getuid() === 0 ? "nobody" : userInfo().username;
  const [uid, gid, group] = ["-u", "-g", "-gn"].map((flag) => execFileSync("id", [flag, user]).toString().trim());
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout key -out cert";
  if (tls)
    execFileSync("openssl", [...request.split(" "), "-addext", "subjectAltName=IP:127.0.0.1"], {
      cwd: root,
      stdio: "ignore",
    });
  writeFileSync(`${root}/users`, `owner:{PLAIN}${PASSWORD}:${uid}:${gid}::${root}/home\n`);
  writeFileSync(
    `${root}/dovecot.conf`,
    `
    protocols = imap
    listen = 127.0.0.1
    base_dir = ${root}/run
    state_dir = ${root}/state
    log_path = ${root}/log
    default_login_user = ${user}
    default_internal_user = ${user}
    default_internal_group = ${group}
    first_valid_uid = 1
    auth_failure_delay = 0
    mail_location = maildir:~/Maildir
    mail_fsync = never
    ${tls ? `ssl_cert = <${root}/cert\nssl_key = <${root}/key` : "ssl = no"}
    passdb {
      driver = passwd-file
      args = ${root}/users
    }
    userdb {
      driver = passwd-file
      args = ${root}/users
    }
    service anvil {
      chroot =
      # Without this socket, a refused login does not delay the next.
      unix_listener anvil-auth-penalty {
        mode = 0
      }
    }
    service imap-login {
      chroot =
      inet_listener imap {
        port = ${port}
      }
      inet_listener imaps {
        port = ${tls ? tlsPort : 0}
      }
    }
    `,
  );
  execFileSync("chown", ["-R", `${uid}:${gid}`, root]);
  const server = spawn(DOVECOT, ["-F", "-c", `${root}/dovecot.conf`], { env, uid: +uid, gid: +gid, stdio: "inherit" });
  const ended = once(server, "exit");
  onTestFinished(async () => void (server.kill() && (await ended)));

  /** The owner's own mail program. */
  async function logIn() {
    const auth = { user: "owner", pass: PASSWORD };
    const client = new ImapFlow({ host: "127.0.0.1", port, secure: false, doSTARTTLS: false, auth, logger: false });
    await client.on("error", () => {}).connect();
    onTestFinished(() => client.close());
    return client;
  }
  const client = await vi.waitFor(logIn, { timeout: 20_000 });
  return { port, tlsPort, client, certificate: `${root}/cert`, maildir: `${root}/home/Maildir` };
}
