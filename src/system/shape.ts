// Checks for stored JSON. A schema library would cost an idle pulse more than all its own work.

export type Shape<T> = (value: unknown) => value is T;
export type TypeOf<S> = S extends Shape<infer T> ? T : never;

type Optional<Fields> = { [Key in keyof Fields]: undefined extends TypeOf<Fields[Key]> ? Key : never }[keyof Fields];
type ObjectOf<Fields> = { [Key in Exclude<keyof Fields, Optional<Fields>>]: TypeOf<Fields[Key]> } & {
  [Key in Optional<Fields>]?: TypeOf<Fields[Key]>;
};

const shape = <T>(check: (value: unknown) => boolean): Shape<T> => check as Shape<T>;
const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const is = {
  string: shape<string>((value) => typeof value === "string"),
  number: shape<number>(Number.isFinite),
  boolean: shape<boolean>((value) => typeof value === "boolean"),
  anything: shape<unknown>(() => true),
  oneOf: <const T>(...known: T[]) => shape<T>((value) => known.includes(value as T)),
  /** JSON writes an infinite number as null, so null also passes for absent. */
  optional: <T>(inner: Shape<T>) =>
    shape<T | undefined>((value) => value === undefined || value === null || inner(value)),
  nullable: <T>(inner: Shape<T>) => shape<T | null>((value) => value === null || inner(value)),
  list: <T>(entry: Shape<T>) => shape<T[]>((value) => Array.isArray(value) && value.every(entry)),
  record: <T>(entry: Shape<T>) =>
    shape<Record<string, T>>((value) => isObject(value) && Object.values(value).every(entry)),
  either: <Shapes extends Shape<unknown>[]>(...shapes: Shapes) =>
    shape<TypeOf<Shapes[number]>>((value) => shapes.some((each) => each(value))),
  /** Further keys are let through, since a later release may add some. */
  object: <Fields extends Record<string, Shape<unknown>>>(fields: Fields) =>
    shape<ObjectOf<Fields>>(
      (value) => isObject(value) && Object.entries(fields).every(([key, each]) => each(value[key])),
    ),
};

export const maybe = {
  string: is.optional(is.string),
  number: is.optional(is.number),
  boolean: is.optional(is.boolean),
};
