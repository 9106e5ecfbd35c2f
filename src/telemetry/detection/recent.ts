/** A map that forgets its least recently used key, so that no number of names can make it grow. */
export class Recent<Value> {
  private readonly values = new Map<string, Value>();

  constructor(
    private readonly limit: number,
    private readonly create: () => Value,
  ) {}

  use(key: string): Value {
    const value = this.values.get(key) ?? this.create();
    this.values.delete(key);
    this.values.set(key, value);
    if (this.values.size > this.limit) this.values.delete(this.values.keys().next().value ?? key);
    return value;
  }

  peek(key: string): Value | undefined {
    return this.values.get(key);
  }

  entries(): [string, Value][] {
    return [...this.values];
  }
}

/** Adds an item to a list of the latest so many, and returns the one that fell out. */
export function slide<T>(list: T[], item: T, limit: number): T | undefined {
  list.push(item);
  return list.length > limit ? list.shift() : undefined;
}
