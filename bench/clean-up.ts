// Takes the place of vitest for the tests' support files, which need only this of it.
const pending = [];

export function onTestFinished(act) {
  pending.push(act);
}

export async function cleanUp() {
  while (pending.length > 0) await pending.pop()();
}
