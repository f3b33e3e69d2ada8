type Schema = Record<string, unknown>;

const UNSUPPORTED = /^(default|multipleOf|(exclusiveM|m)(inimum|aximum)|(min|max)(Length|Items))$/;

/**
 * A schema in the dialect that every provider's structured output takes: every property required, no others allowed,
 * no bounds, and one type to a node, as LM Studio refuses a list of them. Optional fields are nullable already, and
 * the reply is checked against the full schema afterwards.
 */
export function strictSchema(schema: Schema): Schema {
  if (Array.isArray(schema.type)) {
    const { type: types, description, ...rest } = schema;
    const anyOf = (types as string[]).map((type) => (type === "null" ? { type } : strictSchema({ ...rest, type })));
    return { ...(description !== undefined && { description }), anyOf };
  }
  const strict: Schema = {};
  for (const [key, value] of Object.entries(schema)) {
    if (key === "anyOf" || key === "oneOf") strict.anyOf = (value as Schema[]).map(strictSchema);
    else if (key === "items") strict.items = strictSchema(value as Schema);
    else if (key === "properties" || key === "$defs")
      strict[key] = Object.fromEntries(
        Object.entries(value as Record<string, Schema>).map(([name, each]) => [name, strictSchema(each)]),
      );
    else if (!UNSUPPORTED.test(key)) strict[key] = value;
  }
  return strict.type === "object"
    ? { ...strict, required: Object.keys(strict.properties ?? {}), additionalProperties: false }
    : strict;
}
