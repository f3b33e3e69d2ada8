import { workspace } from "../../test/support/space.ts";

/** The bytes of the request that Claude Code makes for one short finding, and for the item that comes of it. */
export async function requestSizes() {
  const predicates = { "orders.sh": "echo 'Order 1004 could not be charged'; exit 1" };
  const space = await workspace({ at: "2027-01-04T00:00Z", predicates, model: {} });
  await space.pulse();
  for (const [tier, aim] of [
    ["triage", 4500],
    ["tick", 5500],
  ])
    console.log(`  one ${tier} request: ${space.model.calls(tier)[0].bytes} bytes, against a target of ${aim}`);
}
