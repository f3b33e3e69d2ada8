import { execFileSync } from "node:child_process";
import { folder } from "./space.ts";

/** A repository beside the workspace whose test fails until sum.txt says 4. */
export function failingRepository(space) {
  const repo = folder(`${space.root}/repo`, space.env);
  repo.write("sum.txt", "5\n");
  repo.write("notes.txt", "committed\n");
  repo.script("test.sh", 'grep -qx 4 sum.txt || { echo "2 + 2 is not $(cat sum.txt)"; exit 1; }');
  repo.git("init", "--initial-branch=main");
  repo.commit();
  return repo;
}

/** Every byte of a checkout, with its index and its HEAD. */
export function checkoutState(repo) {
  const script =
    "{ find . -path ./.git -prune -o -type f -print; echo .git/index; echo .git/HEAD; } | sort | xargs cksum";
  return execFileSync("/bin/sh", ["-c", script], { cwd: repo.dir, encoding: "utf8" }) + repo.git("rev-parse", "HEAD");
}
