const MAX_ENTRIES = 4096;
const MAX_LENGTH = 256;

/** A function of a name, worked out once for each. Names come from outside, so what is kept is bounded. */
export function remembered<T extends NonNullable<unknown>>(work: (name: string) => T): (name: string) => T {
  const results = new Map<string, T>();
  return (name) => {
    let result = results.get(name);
    if (result !== undefined) return result;
    result = work(name);
    if (results.size >= MAX_ENTRIES) results.clear();
    if (name.length <= MAX_LENGTH) results.set(name, result);
    return result;
  };
}
