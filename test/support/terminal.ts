import { spawn } from "node:child_process";
import { stripVTControlCharacters } from "node:util";
import { expect, onTestFinished, vi } from "vitest";

export const KEYS = { enter: "\r", up: "\x1b[A", down: "\x1b[B", space: " ", interrupt: "\x03" };

/** Runs a shell command on a real terminal, which `script` provides. `prefix` is a program to run that under. */
export function terminal(command, { cwd, env, prefix = [] }) {
  const [file, ...args] = [...prefix, "script", "-qfec", `stty cols 200 rows 50; ${command}`, "/dev/null"];
  const child = spawn(file, args, { cwd, env: { ...env, TERM: "xterm", SHELL: "/bin/sh" } });
  onTestFinished(() => void child.kill("SIGKILL"));
  let [raw, seen] = ["", 0];
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding("utf8").on("data", (text) => {
      raw += text;
    });
  const screen = () => stripVTControlCharacters(raw);
  return {
    screen,
    ended: new Promise((resolve) => child.on("close", resolve)),
    /** Waits for text that is later on the screen than the last, and types. */
    async on(text, ...keys) {
      await vi.waitFor(() => expect(screen().slice(seen)).toContain(text), { timeout: 90_000 });
      seen = screen().indexOf(text, seen) + text.length;
      child.stdin.write(keys.join(""));
    },
  };
}
