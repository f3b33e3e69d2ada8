/** The parts of a line that heartbeat wrote in Log: `2027-01-04 09:00 Done k3f9: title`. */
export function readLogLine(text: string): { time: string; verb: string; id: string; title: string } | undefined {
  const [, time, verb = "", id = "", title = ""] =
    /^(\d{4}-\d\d-\d\d \d\d:\d\d) (\S+) ([^\s:]+): ?(.*)/.exec(text) ?? [];
  return time === undefined ? undefined : { time, verb, id, title };
}
