// Installs the packages of each named folder, unless its lockfile is the one that was installed last.
import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

// npm hands its own settings to the scripts that it runs. These would send a nested install astray.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_config_(global|prefix|local_prefix|location|dry_run)$/i.test(name),
  ),
);

for (const folder of process.argv.slice(2)) {
  const lockfile = join(folder, "package-lock.json");
  const installed = join(folder, "node_modules", ".installed-lockfile");
  if (existsSync(installed) && readFileSync(installed).equals(readFileSync(lockfile))) continue;
  console.error(`Installing packages in ${folder === "." ? "this checkout" : folder} …`);
  // The agent CLIs need their install scripts. Nothing else does, and this package's own would build it twice.
  const flags = [
    "--include=dev",
    "--no-audit",
    "--no-fund",
    "--loglevel=error",
    ...(folder === "." ? ["--ignore-scripts"] : []),
  ];
  execFileSync("npm", ["ci", ...flags], { cwd: folder, env, stdio: ["ignore", 2, 2] });
  copyFileSync(lockfile, installed);
}
