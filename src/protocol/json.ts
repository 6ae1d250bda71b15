/** A request's or a response's JSON. As in rows, an integer beyond 2^53 is decimal text. */
export function encodeJson(body: unknown): string {
  return JSON.stringify(body, (_key, value: unknown) => {
    if (typeof value !== 'bigint') return value;
    return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  });
}
