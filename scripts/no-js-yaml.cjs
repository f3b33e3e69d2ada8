// Takes the place of js-yaml in the bundle. gray-matter loads it, but is always given another YAML engine.
function unused() {
  throw new Error("gray-matter was called without heartbeat's YAML engine.");
}

module.exports = { safeLoad: unused, safeDump: unused };
