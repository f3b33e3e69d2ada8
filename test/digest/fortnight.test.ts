import { expect, test } from "vitest";
import { whyOf } from "../../src/app/reports/why.ts";
import { formatLocal } from "../../src/system/time/zone.ts";
import { sendJson } from "../support/serve.ts";
import { service } from "../support/services.ts";
import { DAY, HOUR, MINUTE, workspace } from "../support/space.ts";

const ZONE = "Europe/Zurich";

// No real fortnight holds both changes, so there is one around each. The change is in the night to day 6.
test.each([
  ["spring", "2027-03-22T12:00+01:00", ["2027-03-28 03:00"]],
  ["autumn", "2027-10-25T12:00+02:00", ["2027-10-31 02:30"]],
])(
  "a fortnight around the %s clock change, with a night asleep and a channel outage",
  async (_, at, slotsOfTheChange) => {
    const server = await service("webhook");
    const space = await workspace({
      at,
      settings: `timezone: ${ZONE}\nschedule: "*/30 * * * *"\ndigest: { at: "08:00" }\nnotify: ${server.setting}`,
      routines: "- Nightly\n  - every: daily at 2:30\n  - run: true\n- Often\n  - every: 0 0,4,8 * * *\n  - run: true",
    });
    const start = Date.parse(at);
    const asleep = (now) => now > start + 9 * DAY + 10 * HOUR && now < start + 9 * DAY + 23 * HOUR;
    server.interfere = (response) =>
      space.now() > start + 2 * DAY && space.now() < start + 4 * DAY && !sendJson(response, 503, {});
    for (; space.now() <= start + 14 * DAY; space.advance(30 * MINUTE)) if (!asleep(space.now())) await space.pulse();

    const digests = server.received.filter(({ kind }) => kind === "digest");
    const days = Array.from({ length: 14 }, (_, day) => formatLocal(start + (day + 1) * DAY, ZONE).slice(0, 10));
    expect(digests.map(({ id }) => id)).toEqual(days.map((day) => `digest-${day}`));
    expect(
      digests.filter((digest) => !formatLocal(Date.parse(digest.at), ZONE).endsWith("08:00")).map(({ id }) => id),
    ).toEqual([`digest-${days[9]}`]);

    const [pulses, finished] = [await space.journal("pulse"), await space.journal("finished")];
    for (const [index, { text, at: until }] of digests.entries()) {
      const inSpan = ({ at }) => at >= (Date.parse(digests[index - 1]?.at) || 0) && at < Date.parse(until);
      expect(Number(/(\d+) done/.exec(text)[1])).toBe(finished.filter(inSpan).length);
      expect(Number(/(\d+) pulses(?! missed)/.exec(text)[1])).toBe(pulses.filter(inSpan).length);
      expect(/(\d+) pulses missed/.exec(text)?.[1]).toBe(index === 9 ? "25" : undefined);
    }

    const slotsOf = (name) =>
      finished
        .filter(({ title }) => title === name)
        .map(({ source }) => formatLocal(Date.parse(source.replace(/^[^:]*:/, "")), ZONE));
    expect(slotsOf("Nightly")).toEqual(days.flatMap((day, index) => (index === 5 ? slotsOfTheChange : `${day} 02:30`)));
    expect(slotsOf("Often")).toEqual(
      days.flatMap((day, index) =>
        (index === 9 ? ["08:00"] : ["00:00", "04:00", "08:00"]).map((time) => `${day} ${time}`),
      ),
    );

    const [first] = finished;
    expect((await space.items()).length).toBeLessThan(12);
    expect((await whyOf(await space.open(), first.item)).item).toMatchObject({ status: "done", title: first.title });
    const late = await space.add("After the archive", { run: "true", after: first.item });
    await space.tick();
    expect([(await space.item(late)).status, space.git("status", "--porcelain")]).toEqual(["done", ""]);
  },
);
