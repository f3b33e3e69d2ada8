// Takes the place of vitest for the tests' support files, which need only this of it.
const pending = [];

export function onTestFinished(act) {
  pending.push(act);
}

export async function cleanUp() {
  while (pending.length > 0) await pending.pop()();
}

export const vi = {
  async waitFor(act, { timeout }) {
    for (const end = Date.now() + timeout; ; await new Promise((resolve) => setTimeout(resolve, 50))) {
      try {
        return await act();
      } catch (error) {
        if (Date.now() > end) throw error;
      }
    }
  },
};
