// For "npm install --global GIT_URL", npm prepares a temporary clone with a second npm, which inherits --global
// and links that clone in the package's place. The clone is then deleted, and the link would dangle.
import { lstatSync, mkdirSync, realpathSync, rmSync } from "node:fs";
import { join } from "node:path";

const {
  _PACOTE_NO_PREPARE_: isGitInstall,
  npm_config_global_prefix: prefix = "",
  npm_package_name: name = "",
} = process.env;
const place = join(prefix, "lib", "node_modules", name);

if (
  isGitInstall &&
  lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink() &&
  realpathSync(place) === realpathSync(".")
) {
  rmSync(place);
  mkdirSync(place);
  // The first npm may have unpacked some packages through the link.
  rmSync("node_modules", { recursive: true, force: true, maxRetries: 5 });
}
