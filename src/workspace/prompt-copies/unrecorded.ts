/** The fingerprints of what `init` copied before it kept a record. The list is closed: a changed prompt needs no entry. */
export const UNRECORDED_COPIES: Record<string, string[]> = {
  "agents/editorial.md": ["59764fc2c6fd2d63"],
  "agents/general.md": ["a34240564227f469"],
  "agents/maintenance.md": ["50f53b0ce5cd96e7"],
  "agents/repair.md": ["ee9373746c8af9d6"],
  "agents/research.md": ["c9931b90d3050541"],
  "agents/reviewer.md": ["265bfcdf2b69e3f8"],
  "constitution.md": ["22415eec6925d7eb", "62d3aaeda2f036fc", "31134c0687d09de2"],
  "plan.md": ["9ecfb50f4fc31f00", "8f84660ccce62747"],
  "predicate.md": ["ded42158c0541a81"],
  "reflect.md": ["724543f061a129f4"],
  "tick.md": ["4cd586475b5c3f40", "6d685d88297a6e8f"],
  "triage.md": ["926cffd156e8be90", "63d01eea5dc5aaf7", "9a65ab10e1705840"],
};
