import { median } from "../measure.ts";
import { billOf, delaysOf } from "./bill.ts";

const HEADS = ["requests", "KB", "$ no cache", "$ best cache", "missed", "median min", "most min", "messages"];

const row = (name, cells) =>
  console.log(`  ${name.padEnd(36)}${cells.map((cell) => String(cell).padStart(13)).join("")}`);

function billCells(requests) {
  const { bytes, dollars, cachedDollars } = billOf(requests);
  return [requests.length, Math.round(bytes / 1000), dollars.toFixed(3), cachedDollars.toFixed(3)];
}

/** A row for each contender, and below it what each stage took. */
export function printTable(title, week, contenders) {
  row(`${title}, ${week.events.length} events`, HEADS);
  for (const [name, { requests, messages, fewestMessages }] of Object.entries(contenders)) {
    const { missed, delays } = delaysOf(week.events, messages);
    const sent = [...new Set([fewestMessages ?? messages.length, messages.length])].join(" to ");
    row(name, [
      ...billCells(requests),
      missed.length,
      Math.round(median(delays)),
      Math.round(Math.max(...delays)),
      sent,
    ]);
    const tiers = new Set(requests.map(({ tier }) => tier));
    for (const tier of tiers.size > 1 ? tiers : []) {
      const own = requests.filter((each) => each.tier === tier);
      row(`  ${tier}, ${own[0].model}`, billCells(own));
    }
    for (const event of missed) console.log(`    missed: ${event.name} ${event.tag}`);
  }
}
