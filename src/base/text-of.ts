/** Has a wrapper print as the user's function does, since workers of a cluster compare functions by their text. */
export function withTextOf<Wrapper extends object>(original: unknown, wrapper: Wrapper): Wrapper {
  return Object.assign(wrapper, { toString: () => String(original) });
}
