/**
 * A schema as the providers' structured output takes it: every property required, no others allowed, and no
 * bounds. Optional fields are nullable already, and the reply is checked against the full schema afterwards.
 */
export function strictSchema(schema: Record<string, unknown>): Record<string, unknown> {
  return JSON.parse(JSON.stringify(schema), (key, value) => {
    if (/^(minimum|maximum|minLength)$/.test(key)) return undefined;
    return value?.type === "object"
      ? { ...value, required: Object.keys(value.properties ?? {}), additionalProperties: false }
      : value;
  });
}
