/** The parts that route schemas share. A schema checks the request and documents the answer. */
import Type from "typebox";

/** An object with no other members: a mistyped filter must not quietly match everything. */
export function Closed<P extends Type.TProperties>(
  properties: P,
  options?: Type.TObjectOptions,
): Type.TObject<P> {
  return Type.Object(properties, { additionalProperties: false, ...options });
}

export function Nullable<T extends Type.TSchema>(schema: T): Type.TUnion<[T, Type.TNull]> {
  return Type.Union([schema, Type.Null()]);
}

export function Filter(description: string): Type.TOptional<Type.TString> {
  return Type.Optional(Type.String({ description }));
}

export const Asn = Type.Integer({ minimum: 0, maximum: 0xffff_ffff });
export const Count = Type.Integer({ minimum: 0 });
export const Time = Type.Integer({ description: "Seconds since 1970" });
export const Limit = Type.Optional(Type.Integer({ minimum: 1, maximum: 10_000, default: 100 }));

export const NoQuery = Closed({});
export const paging = { limit: Limit, cursor: Filter("The nextCursor of the page before") };
export const NextCursor = Nullable(Type.String({ description: "Null on the last page" }));

export const Failure = Closed(
  { error: Closed({ code: Type.String(), message: Type.String() }) },
  { $id: "Failure" },
);

const meanings = {
  400: "The request is wrong; the message says how",
  404: "There is no such thing",
  413: "The request is past a limit",
  503: "There is no table, history or monitor to answer from",
};

export function failures<Status extends keyof typeof meanings>(
  ...statuses: Status[]
): Record<Status, Type.TUnsafe<Type.Static<typeof Failure>>> {
  const entries = statuses.map((it) => [it, { $ref: "Failure#", description: meanings[it] }]);
  return Object.fromEntries(entries);
}
